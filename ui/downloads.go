package ui

import "context"

// Downloads are the actions that save what a page lists, with its filters, as CSV and XLSX.
func Downloads(ctx context.Context) []Action {
	return []Action{
		{Label: "CSV", URL: Here(ctx, "format", "csv", "page", ""), Icon: "download"},
		{Label: "XLSX", URL: Here(ctx, "format", "xlsx", "page", ""), Icon: "download"},
	}
}
