package handlers

func (s *server) reviewRoutes() []route {
	return nil
}
