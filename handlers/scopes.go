package handlers

func (s *server) scopeRoutes() []route {
	return nil
}
