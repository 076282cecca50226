package config

import "testing"

func TestBrandColorComesOutInOneSpelling(t *testing.T) {
	indigo := func(c *Config) { c.Brand.Color = "#4455ee" }
	testAccepted(t, Load, []accepted{
		{name: "in capitals", file: `brand: {color: "#4455EE"}`, want: indigo},
		{name: "in three digits", file: `brand: {color: "#45e"}`, want: indigo},
		{name: "with no hash", file: `brand: {color: 4455ee}`, want: indigo},
		{name: "in digits alone", file: `brand: {color: 003366}`, want: func(c *Config) { c.Brand.Color = "#003366" }},
	})
}

func TestBadBrandNamesItsLineAndTheFix(t *testing.T) {
	testRefused(t, Load, []refused{
		{name: "a color that reads as a comment", file: "brand:\n  color: #4f46e5", want: "2: brand.color has no value. Put the color in quotes"},
		{name: "a color by name", file: "brand: {color: red}", want: "1: brand.color must be a color in hex"},
		{name: "a name of two lines", file: `brand: {name: "a\nb"}`, want: "1: brand.name must be one line"},
		{name: "a logo over HTTP", file: "brand: {logo: http://example.com/a.png}", want: "1: brand.logo must be a file, or a URL"},
		{name: "a script for support", file: `brand: {support_url: "javascript:alert(1)"}`, want: "1: brand.support_url must be a URL"},
		{name: "terms with no scheme", file: "brand: {terms_url: example.com/terms}", want: "1: brand.terms_url must be a URL"},
		{name: "privacy with no scheme", file: "brand: {privacy_url: /privacy}", want: "1: brand.privacy_url must be a URL"},
	})
}
