package handlers

func (s *server) matrixRoutes() []route {
	return nil
}
