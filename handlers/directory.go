package handlers

import (
	"context"

	"github.com/rolewright/rolewright/ui"
)

func (s *server) directoryRoutes() []route {
	return nil
}

func (s *server) directoryConcerns(context.Context) ([]ui.Concern, error) {
	return nil, nil
}
