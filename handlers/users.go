package handlers

func (s *server) userRoutes() []route {
	return nil
}
