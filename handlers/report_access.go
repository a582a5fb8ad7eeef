package handlers

func (s *server) accessReportRoutes() []route {
	return nil
}
