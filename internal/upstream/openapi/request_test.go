package openapi

import (
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"strings"
	"testing"
)

// The rows are those of the table "Style Examples" in OpenAPI 3.1.1.
func TestEachStyleIsWrittenAsTheSpecificationHasIt(t *testing.T) {
	values := []string{`"blue"`, `["blue","black"]`, `{"R":100,"G":200}`}
	for declaration, want := range map[string][3]string{
		"path, style: matrix":                        {"/;color=blue", "/;color=blue,black", "/;color=R,100,G,200"},
		"path, style: matrix, explode: true":         {"/;color=blue", "/;color=blue;color=black", "/;R=100;G=200"},
		"path, style: label":                         {"/.blue", "/.blue,black", "/.R,100,G,200"},
		"path, style: label, explode: true":          {"/.blue", "/.blue.black", "/.R=100.G=200"},
		"path":                                       {"/blue", "/blue,black", "/R,100,G,200"},
		"path, explode: true":                        {"/blue", "/blue,black", "/R=100,G=200"},
		"query, explode: false":                      {"/?color=blue", "/?color=blue,black", "/?color=R,100,G,200"},
		"query":                                      {"/?color=blue", "/?color=blue&color=black", "/?R=100&G=200"},
		"query, style: spaceDelimited":               {"/?color=blue", "/?color=blue%20black", "/?color=R%20100%20G%20200"},
		"query, style: pipeDelimited":                {"/?color=blue", "/?color=blue%7Cblack", "/?color=R%7C100%7CG%7C200"},
		"query, style: deepObject":                   {"/?color=blue", "/?color%5B0%5D=blue&color%5B1%5D=black", "/?color%5BR%5D=100&color%5BG%5D=200"},
		"query, content: {application/json: {}}":     {"/?color=%22blue%22", "/?color=%5B%22blue%22%2C%22black%22%5D", "/?color=%7B%22R%22%3A100%2C%22G%22%3A200%7D"},
		"header":                                     {"/ blue", "/ blue,black", "/ R,100,G,200"},
		"header, explode: true":                      {"/ blue", "/ blue,black", "/ R=100,G=200"},
		"cookie":                                     {"/ color=blue", "/ color=blue; color=black", "/ R=100; G=200"},
		"cookie, explode: false, required: \"true\"": {"/ color=blue", "/ color=blue,black", "/ color=R,100,G,200"},
	} {
		path := "/"
		if strings.HasPrefix(declaration, "path") {
			path = "/{color}"
		}
		o := only(t, documentOf(`{"`+path+`": {get: {parameters: [{name: color, in: `+declaration+`}]}}}`))
		for i, value := range values {
			r := requestFor(t, o, `{"color":`+value+`}`)
			got := strings.TrimPrefix(r.URL.RequestURI(), "/v1") + " " + r.Header.Get("Color") + r.Header.Get("Cookie")
			wantEqual(t, declaration, strings.TrimSpace(got), want[i])
		}
	}
}

const everywhere = `{"/files/{name}/{a}{b}": {get: {parameters: [
	{name: q, in: query, schema: {type: string}}, {name: raw, in: query, allowReserved: true},
	{name: X-Note, in: header}, {name: c, in: cookie}]}}}`

func TestArgumentStaysTextInEachPlace(t *testing.T) {
	o := only(t, documentOf(everywhere))
	r := requestFor(t, o, `{"name":"a/b c?#%2F","a":12345678901234567890,"b":"é","q":"1&x=2 +#","raw":"a/b:c&d#%20%","c":"x; y=1"}`)
	wantEqual(t, "the URL", r.URL.String(), base+"/files/a%2Fb%20c%3F%23%252F/12345678901234567890%C3%A9?q=1%26x%3D2%20%2B%23&raw=a/b:c%26d%23%20%25")
	wantEqual(t, "the cookie", r.Header.Get("Cookie"), "c=x%3B%20y%3D1")

	for _, name := range []string{"..", ".", "", "../admin", `a\\..\\b`, "%2e%2e", "..;x"} {
		wantRefused(t, o, `{"name":"`+name+`","a":1,"b":2}`, `"name" goes into the URL's path`)
	}
	requestFor(t, o, `{"name":"v1..2","a":".a","b":"b."}`)
	wantRefused(t, o, `{"name":"n","a":1,"b":2,"X-Note":"a\r\nX-Key: mine"}`, "cannot have a line break")
	wantRefused(t, only(t, documentOf(`{"/a/.{b}": {get: {parameters: [{name: b, in: path, style: label}]}}}`)), `{"b":""}`, "path")
}

func TestWrongArgumentsGetWordsToActOn(t *testing.T) {
	o := only(t, documentOf(`{"/pets/{id}": {put: {
		parameters: [{name: id, in: path, schema: {type: integer}}, {name: kind, in: query, schema: {enum: [cat, dog]}}],
		requestBody: {required: true, content: {application/json: {schema: {required: [name], properties: {age: {minimum: 0}}}}}}}}}`))
	for arguments, want := range map[string]string{
		`{}`:                                    "missing properties 'id', 'body'",
		`{"id":"7","body":{"name":1}}`:          "at '/id': got string, want integer",
		`{"id":7,"kind":"x","body":{}}`:         "value must be one of 'cat', 'dog'",
		`{"id":7,"body":{"name":1,"age":-1}}`:   "at '/body/age': minimum",
		`{"id":7,"name":"Rex"}`:                 `no argument "name". The tool takes id, kind, body`,
		`{"id":7,"id":"../","body":{"name":1}}`: "given twice",
	} {
		wantRefused(t, o, arguments, want)
	}
	r := requestFor(t, o, `{"id":7,"kind":null,"body":{ "name": null, "n": 1.10000000000000000001 }}`)
	wantEqual(t, "the request", r.URL.Path+r.URL.RawQuery+" "+string(r.Body), `/v1/pets/7 { "name": null, "n": 1.10000000000000000001 }`)
}

func TestWhatTollgateSuppliesIsNoArgument(t *testing.T) {
	supplied := Options{BaseURL: base + "?api_key=hush", Headers: []string{"X-Key"}, Cookies: []string{"session"}}
	o := only(t, documentOf(`{/a: {get: {parameters: [
		{name: x-key, in: header, required: true}, {name: X_Key, in: header}, {name: Authorization, in: header},
		{name: Host, in: header}, {name: Tollgate-Identity, in: header}, {name: X-Mcp-Secret-A, in: header},
		{name: api_key, in: query, required: true}, {name: session, in: cookie},
		{name: filter, in: query, schema: {type: object}}, {name: jar, in: cookie, schema: {type: object}}]}}}`), supplied)
	wantRefused(t, o, `{"x-key":"mine"}`, "The tool takes filter, jar")
	wantRefused(t, o, `{"filter":{"api_key":"mine"}}`, `cannot set "api_key"`)
	wantRefused(t, o, `{"filter":{"API_KEY[]":"mine"}}`, "cannot set")
	wantRefused(t, o, `{"filter":{"api.key":"mine"}}`, "cannot set")
	wantRefused(t, o, `{"jar":{"session":"mine"}}`, `cannot set "session"`)
	wantEqual(t, "the URL", requestFor(t, o, `{"filter":{"a":1}}`).URL.String(), base+"/a?api_key=hush&a=1")
}

func TestFormAndParameterCannotCompeteWithAFixedQuery(t *testing.T) {
	for _, mediaType := range []string{mediaForm, mediaMultipart} {
		o := only(t, documentOf(`{"/rpc?action=list": {post: {
			parameters: [{name: action, in: query}], requestBody: {content: {`+mediaType+`: {}}}}}}`), Options{BaseURL: base + "?api_key=hush"})
		wantRefused(t, o, `{"action":"delete"}`, "there is no argument")
		wantRefused(t, o, `{"body":{"action":"delete"}}`, `cannot set "action"`)
		wantRefused(t, o, `{"body":{"api_key":"mine"}}`, `cannot set "api_key"`)
	}
}

func TestWholeNumberIsWrittenWithoutAPoint(t *testing.T) {
	o := only(t, documentOf(`{"/a/{id}": {get: {parameters: [{name: l, in: query}]}}}`))
	wantEqual(t, "the URL", requestFor(t, o, `{"id":10.0,"l":[1.50,"2.0",-3.00]}`).URL.String(), base+"/a/10?l=1.50&l=2.0&l=-3")
}

func TestParametersOfOneNameAreToldApart(t *testing.T) {
	o := only(t, documentOf(`{"/a/{id}": {parameters: [{name: id, in: query, required: true}], post: {
		parameters: [{name: id, in: query}, {name: body, in: query}], requestBody: {content: {text/plain: {}}}}}}`))
	requestFor(t, o, `{"id":1}`)
	r := requestFor(t, o, `{"id":1,"id_query":2,"body_query":3,"body":"four"}`)
	wantEqual(t, "the request", r.URL.RequestURI()+" "+string(r.Body), "/v1/a/1?id=2&body=3 four")
}

func posting(t *testing.T, content string) *Operation {
	return only(t, documentOf(`{/a: {post: {requestBody: {content: `+content+`}}}}`))
}

func TestBodyIsWrittenInItsMediaType(t *testing.T) {
	for _, tt := range [][3]string{
		{`{application/xml: {}, application/json: {}}`, `{"a":1}`, `application/json {"a":1}`},
		{`{application/merge-patch+json: {}}`, `{"a":null}`, `application/merge-patch+json {"a":null}`},
		{`{"*/*": {schema: {type: object}}}`, `{}`, `application/json {}`},
		{`{application/xml: {schema: {type: object}}}`, `"<a/>"`, `application/xml <a/>`},
		{`{image/*: {}}`, `"data:image/png;base64,aGk="`, `image/png hi`},
		{`{application/octet-stream: {}}`, `"aGk"`, `application/octet-stream hi`},
		{`{` + mediaForm + `: {}}`, `{"a b":"c&d","l":[1,2],"o":{"k":1}}`, mediaForm + ` a%20b=c%26d&l=1&l=2&o=%7B%22k%22%3A1%7D`},
		{
			`{` + mediaForm + `: {encoding: {o: {style: deepObject}, l: {explode: false}}}}`,
			`{"o":{"k":[{"n":1}]},"l":[1,2]}`, mediaForm + ` o%5Bk%5D%5B0%5D%5Bn%5D=1&l=1,2`,
		},
	} {
		r := requestFor(t, posting(t, tt[0]), `{"body":`+tt[1]+`}`)
		wantEqual(t, tt[0], r.Header.Get("Content-Type")+" "+string(r.Body), tt[2])
	}
	wantRefused(t, posting(t, `{application/pdf: {}}`), `{"body":"not base64!"}`, "must be in base64")
	wantRefused(t, posting(t, `{`+mediaForm+`: {}}`), `{"body":"a=1"}`, "must be an object")
}

// partsIn has one line for each part: its name, its file's name, its type and its content.
func partsIn(t *testing.T, r Request) string {
	t.Helper()
	_, params, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	reader := multipart.NewReader(strings.NewReader(string(r.Body)), params["boundary"])
	var lines []string
	for part, err := reader.NextPart(); err == nil; part, err = reader.NextPart() {
		content, _ := io.ReadAll(part)
		lines = append(lines, fmt.Sprintf("%s|%s|%s|%s", part.FormName(), part.FileName(), part.Header.Get("Content-Type"), content))
	}
	return strings.Join(lines, "\n")
}

func TestMultipartHasFilesTextAndJSON(t *testing.T) {
	o := posting(t, `{multipart/form-data: {encoding: {scan: {contentType: "application/pdf, image/png"}}, schema: {allOf: [{properties: {
		photos: {type: array, items: {type: string, format: binary}}, scan: {contentMediaType: application/pdf}}}]}}}`)
	r := requestFor(t, o, `{"body":{"photos":["aGk=","data:image/png;base64,aG8="],"scan":"cGRm","meta":{"a":1},"x\"\r\ny":"text"}}`)
	wantEqual(t, "the parts", partsIn(t, r), `photos|photos|application/octet-stream|hi
photos|photos-2.png|image/png|ho
scan|scan.pdf|application/pdf|pdf
meta||application/json|{"a":1}
x%22%0D%0Ay|||text`)
}

func TestFileKeepsItsNameAndAnyTypeThatTheDocumentOffers(t *testing.T) {
	o := posting(t, `{multipart/form-data: {encoding: {f: {contentType: "image/png, image/jpeg, text/*"}},
		schema: {properties: {f: {type: string, format: binary}}}}}`)
	for header, want := range map[string]string{
		"image/jpeg":                          "f.jpg|image/jpeg",
		"image/gif":                           "f.png|image/png",
		"text/csv;name=Q3%20sales.csv":        "Q3 sales.csv|text/csv",
		"text/csv;name=..%5C..%2Fa%0D%0A.csv": "a.csv|text/csv",
		"text/csv;name=..":                    "f.csv|text/csv",
	} {
		wantEqual(t, header, partsIn(t, requestFor(t, o, `{"body":{"f":"data:`+header+`;base64,aGk="}}`)), "f|"+want+"|hi")
	}

	raw := requestFor(t, posting(t, `{image/png: {}, image/jpeg: {}}`), `{"body":"data:image/jpeg;base64,aGk="}`)
	wantEqual(t, "a whole body", raw.Header.Get("Content-Type"), "image/jpeg")
	raw = requestFor(t, posting(t, `{"audio/l16; rate=8000": {}}`), `{"body":"data:audio/l16;base64,aGk="}`)
	wantEqual(t, "a type with a parameter", raw.Header.Get("Content-Type"), "audio/l16; rate=8000")
}

func TestBodyIsMultipartOnlyInACallThatHasAFile(t *testing.T) {
	const media = `{schema: {properties: {f: {format: binary}, g: {type: array, items: {format: binary}}}}}`
	o := posting(t, `{application/json: `+media+`, multipart/form-data: `+media+`}`)
	wantEqual(t, "with a file", partsIn(t, requestFor(t, o, `{"body":{"f":"aGk="}}`)), "f|f|application/octet-stream|hi")
	const update = `{"g":[],"manager":null}`
	wantEqual(t, "with none", string(requestFor(t, o, `{"body":`+update+`}`).Body), update)
}

func TestModelIsToldWhatABodyOfXMLHolds(t *testing.T) {
	o := posting(t, `{application/xml: {example: "<pet/>", schema: {description: A pet., properties: {name: {type: string}}}}}`)
	wantEqual(t, "the schema", bodySchema(o), `{"type":"string","description":"The whole body, as the text of application/xml. A pet.",`+
		`"examples":["<pet/>"],"contentMediaType":"application/xml",`+
		`"contentSchema":{"description":"A pet.","properties":{"name":{"type":"string"}}}}`)
	wantEqual(t, "the body", string(requestFor(t, o, `{"body":"<pet/>"}`).Body), "<pet/>")

	o = posting(t, `{text/xml: {schema: {properties: {a: {$ref: "other.yaml"}}}}}`)
	wantEqual(t, "with an outside reference", bodySchema(o), `{"type":"string","description":"The whole body, as the text of text/xml."}`)
}

func TestListInAnExplodedObjectRepeatsItsName(t *testing.T) {
	o := only(t, documentOf(`{/a: {get: {parameters: [{name: pageable, in: query, schema: {type: object}}]}}}`))
	request := requestFor(t, o, `{"pageable":{"page":1,"size":null,"sort":["name,asc","id"]}}`)
	wantEqual(t, "the query", request.URL.RawQuery, "page=1&sort=name%2Casc&sort=id")
}

func TestRedirectKeepsTheQueryOfTheBaseURL(t *testing.T) {
	request := requestFor(t, only(t, documentOf(`{/a: {get: {}}}`), Options{BaseURL: base + "?key=a%2Fb&v=2"}), `{}`)
	for query, want := range map[string]string{"": "key=a%2Fb&v=2", "v=3&x": "v=3&x&key=a%2Fb"} {
		target := *request.URL
		target.RawQuery = query
		wantEqual(t, query, request.RedirectedTo(target).URL.RawQuery, want)
	}
}

func TestFieldWithNoTypeIsAFileIfItsEncodingSaysSo(t *testing.T) {
	o := posting(t, `{multipart/form-data: {schema: {properties: {f: {}, t: {}}}, encoding: {f: {contentType: image/png}, t: {contentType: text/csv}}}}`)
	wantEqual(t, "the parts", partsIn(t, requestFor(t, o, `{"body":{"f":"aGk=","t":"aGk="}}`)), "f|f.png|image/png|hi\nt||text/csv|aGk=")
	if !strings.Contains(bodySchema(o), `"f":{"type":"string","contentEncoding":"base64"`) {
		t.Errorf("the model is not told of base64: %s", bodySchema(o))
	}
}

func TestSwaggerOperationsAreServedAlike(t *testing.T) {
	api := parsed(t, `swagger: "2.0"
host: api.example
produces: [application/xml, application/vnd.api+json]
parameters: {pet: {name: pet, in: body, required: true, schema: {$ref: "#/definitions/Pet"}}}
definitions: {Pet: {required: [name], properties: {tag: {type: string, x-nullable: true}}}}
paths:
  /a:
    get: {parameters: [{name: csv, in: query, type: array, items: {type: integer}}, {name: multi, in: query, collectionFormat: multi},
      {name: tsv, in: query, collectionFormat: tsv}, {name: H, in: header, collectionFormat: pipes}]}
    put: {parameters: [{$ref: "#/parameters/pet"}]}
    patch: {parameters: [{name: l, in: formData, type: array, required: true}]}
    post: {parameters: [{name: f, in: formData, type: file}, {name: note, in: formData, type: string}]}
`)
	get := requestFor(t, api.Operations[0], `{"csv":[1,2],"multi":[1,2],"tsv":[1,2],"H":[1,2]}`)
	wantEqual(t, "GET", get.URL.RawQuery+" "+get.Header.Get("H")+" "+get.Header.Get("Accept"),
		"csv=1,2&multi=1&multi=2&tsv=1%092 1|2 */*;q=0.8, application/vnd.api+json")
	wantRefused(t, api.Operations[0], `{"csv":["a"]}`, "want integer")
	wantRefused(t, api.Operations[1], `{"body":{"tag":null}}`, "missing property 'name'")
	requestFor(t, api.Operations[1], `{"body":{"name":1,"tag":null}}`)
	wantEqual(t, "PATCH", string(requestFor(t, api.Operations[2], `{"body":{"l":[1,2]}}`).Body), "l=1,2")
	wantEqual(t, "POST", partsIn(t, requestFor(t, api.Operations[3], `{"body":{"f":"aGk=","note":"n"}}`)), "f|f|application/octet-stream|hi\nnote|||n")
}
