package fakeissuer

import (
	_ "embed" // for the template
	"html/template"
	"net/http"
)

//go:embed page.html
var pageSource string

var pageTemplate = template.Must(template.New("page").Parse(pageSource))

// page is the sign-in page. With no Form, it only explains the Problem.
type page struct {
	Form    *form
	Problem string
}

type form struct {
	App       string
	Resources []string
	Email     string
}

func writePage(w http.ResponseWriter, status int, p page) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	// No form-action: browsers apply it to the redirect back to the client too.
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'")
	w.Header().Set("Referrer-Policy", "no-referrer")
	w.WriteHeader(status)
	// This fails only when the browser has gone.
	_ = pageTemplate.Execute(w, p)
}
