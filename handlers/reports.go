package handlers

func (s *server) reportRoutes() []route {
	return nil
}
