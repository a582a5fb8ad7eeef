package handlers

func (s *server) evaluatorRoutes() []route {
	return nil
}
