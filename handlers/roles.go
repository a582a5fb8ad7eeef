package handlers

func (s *server) roleRoutes() []route {
	return nil
}
