package handlers

func (s *server) exportRoutes() []route {
	return nil
}
