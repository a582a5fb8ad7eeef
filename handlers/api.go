package handlers

func (s *server) apiRoutes() []route {
	return nil
}
