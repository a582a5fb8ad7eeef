package handlers

func (s *server) authzenRoutes() []route {
	return nil
}
