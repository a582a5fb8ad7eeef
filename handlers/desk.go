package handlers

func (s *server) deskRoutes() []route {
	return nil
}
