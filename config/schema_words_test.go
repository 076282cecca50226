package config

import (
	"cmp"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// wording is where the schema's descriptions come from: the tables of docs/settings.md, and else this package's comments.
type wording struct {
	rows []docRow
	// comments has that of each type by its name, and that of each field as Type.Field.
	comments map[string]string
}

// A docRow explains one setting.
type docRow struct {
	// section is the heading above its table, and column the title of that table's first column.
	section, column          string
	name, byDefault, meaning string
}

func readWording(t *testing.T) wording {
	return wording{rows: readRows(t), comments: readComments(t)}
}

var (
	threeCells   = regexp.MustCompile(`^\|([^|]*)\|([^|]*)\|([^|]*)\|$`)
	markdownLink = regexp.MustCompile(`\[([^\]]+)\]\([^)]+\)`)
)

func readRows(t *testing.T) (rows []docRow) {
	page, err := os.ReadFile("../docs/settings.md")
	if err != nil {
		t.Fatal(err)
	}
	var row docRow
	for line := range strings.SplitSeq(markdownLink.ReplaceAllString(string(page), "$1"), "\n") {
		if heading, ok := strings.CutPrefix(line, "## "); ok {
			row.section = heading
		}
		cells := threeCells.FindStringSubmatch(line)
		if cells == nil {
			continue
		}
		first := strings.TrimSpace(cells[1])
		if !strings.HasPrefix(first, "`") {
			row.column = cmp.Or(strings.Trim(first, "-"), row.column)
			continue
		}
		row.name = strings.Trim(first, "`")
		row.byDefault = strings.TrimSpace(cells[2])
		row.meaning = strings.TrimSpace(cells[3])
		rows = append(rows, row)
	}
	return rows
}

// row finds a setting's row, if it has one. The fields of a Server are under "Servers", or in a table "Of a server".
func (w wording) row(at place) docRow {
	i := slices.IndexFunc(w.rows, func(row docRow) bool {
		if row.name != at.inEntry.String() {
			return false
		}
		if at.entry == "" {
			return row.column == "Setting"
		}
		return row.section == at.entry+"s" || row.column == "Of a "+strings.ToLower(at.entry)
	})
	if i < 0 {
		return docRow{}
	}
	return w.rows[i]
}

// describe says what a field of parent means. It tells the default in words if the schema has no value for it.
func (w wording) describe(parent reflect.Type, f field, at place, hasDefault bool) string {
	row := w.row(at)
	if row.meaning == "" {
		return w.comment(parent, f)
	}
	text := row.meaning
	if !hasDefault && row.byDefault != "" && row.byDefault != "none" {
		text += " Default: " + row.byDefault + "."
	}
	return strings.ReplaceAll(text, "`", "")
}

// goSubject matches the name with which a Go comment starts, and a verb that a description does without.
var goSubject = regexp.MustCompile(`^\w+ (is |are )?`)

// comment returns that of a field, or else that of the field's type.
func (w wording) comment(parent reflect.Type, f field) string {
	text := w.comments[f.value.Type().Name()]
	for _, declared := range reflect.VisibleFields(parent) {
		if declared.Tag.Get("yaml") == f.key {
			text = cmp.Or(w.comments[ownerOf(parent, declared).Name()+"."+declared.Name], text)
		}
	}
	text = goSubject.ReplaceAllString(strings.Join(strings.Fields(text), " "), "")
	if text == "" {
		return ""
	}
	return strings.ToUpper(text[:1]) + text[1:]
}

// ownerOf returns the struct that declares a field, which parent may only embed.
func ownerOf(parent reflect.Type, declared reflect.StructField) reflect.Type {
	if len(declared.Index) == 1 {
		return parent
	}
	return parent.FieldByIndex(declared.Index[:len(declared.Index)-1]).Type
}

func readComments(t *testing.T) map[string]string {
	paths, err := filepath.Glob("*.go")
	if err != nil {
		t.Fatal(err)
	}
	comments := map[string]string{}
	for _, path := range paths {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ParseComments)
		if err != nil {
			t.Fatal(err)
		}
		for _, declaration := range file.Decls {
			if general, ok := declaration.(*ast.GenDecl); ok && general.Tok == token.TYPE {
				addComments(comments, general)
			}
		}
	}
	return comments
}

func addComments(comments map[string]string, declaration *ast.GenDecl) {
	typ := declaration.Specs[0].(*ast.TypeSpec)
	structure, ok := typ.Type.(*ast.StructType)
	if !ok {
		return
	}
	comments[typ.Name.Name] = declaration.Doc.Text()
	for _, declared := range structure.Fields.List {
		for _, name := range declared.Names {
			comments[typ.Name.Name+"."+name.Name] = declared.Doc.Text()
		}
	}
}
