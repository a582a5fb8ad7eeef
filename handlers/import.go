package handlers

func (s *server) importRoutes() []route {
	return nil
}
