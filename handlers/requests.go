package handlers

func (s *server) requestRoutes() []route {
	return nil
}
