package api

import (
	"context"
	"net/http"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/fault"
)

// LicensesPath is where the built-in license server's grants are.
const LicensesPath = "/api/licenses"

// NewLicense asks for a license.
type NewLicense struct {
	Email string `json:"email"`
}

// License lets a person in.
type License struct {
	ID        string `json:"id"`
	Email     string `json:"email"`
	CreatedAt int64  `json:"created_at"`
}

func (a *api) licenseRoutes() {
	handle(a, route{pattern: "POST " + LicensesPath, id: "grantLicense", summary: "Grant a license", status: http.StatusCreated},
		func(ctx context.Context, by auth.Caller, in *struct{ Body NewLicense }) (License, error) {
			if a.Licenses == nil {
				return License{}, fault.New(fault.Conflict, "Licenses are kept by the server at license.url. Grant them there")
			}
			granted, err := a.Licenses.Grant(ctx, by, in.Body.Email)
			return License{ID: granted.ID, Email: granted.Email, CreatedAt: granted.CreatedAt.Unix()}, err
		})
}
