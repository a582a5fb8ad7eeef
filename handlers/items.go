package handlers

func (s *server) itemRoutes() []route {
	return nil
}
