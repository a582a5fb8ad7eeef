package handlers

func (s *server) draftRoutes() []route {
	return nil
}
