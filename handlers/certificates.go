package handlers

import (
	"context"

	"github.com/rolewright/rolewright/ui"
)

func (s *server) certificateRoutes() []route {
	return nil
}

func (s *server) certificateConcerns(context.Context) ([]ui.Concern, error) {
	return nil, nil
}
