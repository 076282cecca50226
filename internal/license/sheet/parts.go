package sheet

import (
	"archive/zip"
	"encoding/xml"
	"io"
	"path"
	"strings"

	"golang.org/x/net/html/charset"
)

// A workbook is a ZIP archive of XML files, called parts. They point to each other through lists of relationships.

// openPart finds a part of the archive as Excel does, in any case and with either kind of slash.
func openPart(archive *zip.Reader, name string) (*xml.Decoder, io.Closer, error) {
	for _, file := range archive.File {
		if !strings.EqualFold(strings.ReplaceAll(file.Name, `\`, "/"), name) {
			continue
		}
		part, err := file.Open()
		if err != nil {
			return nil, nil, err
		}
		decoder := xml.NewDecoder(part)
		decoder.CharsetReader = charset.NewReaderLabel
		return decoder, part, nil
	}
	return nil, nil, errWorkbook
}

// decodePart reads a whole part into a T.
func decodePart[T any](archive *zip.Reader, name string) (value T, _ error) {
	decoder, part, err := openPart(archive, name)
	if err != nil {
		return value, err
	}
	defer part.Close()
	err = decoder.Decode(&value)
	return value, err
}

// relationships is a part that lists what another part points to.
type relationships struct {
	All []struct {
		ID     string `xml:"Id,attr"`
		Type   string `xml:"Type,attr"`
		Target string `xml:"Target,attr"`
	} `xml:"Relationship"`
}

// sheetList is the workbook's main part. Each sheet's ID is that of a relationship.
type sheetList struct {
	All []struct {
		Name string `xml:"name,attr"`
		ID   string `xml:"id,attr"`
	} `xml:"sheets>sheet"`
}

// resolve returns the name of the part that a relationship in this folder points to.
func resolve(folder, target string) string {
	target = strings.ReplaceAll(target, `\`, "/")
	if absolute, ok := strings.CutPrefix(target, "/"); ok {
		return absolute
	}
	return path.Join(folder, target)
}

// sheetParts returns where in the archive each sheet is, by its name.
func sheetParts(archive *zip.Reader) (map[string]string, error) {
	top, err := decodePart[relationships](archive, "_rels/.rels")
	if err != nil {
		return nil, err
	}
	var workbook string
	for _, relation := range top.All {
		if strings.HasSuffix(relation.Type, "/officeDocument") {
			workbook = resolve("", relation.Target)
		}
	}

	sheets, err := decodePart[sheetList](archive, workbook)
	if err != nil {
		return nil, err
	}
	folder, file := path.Split(workbook)
	related, err := decodePart[relationships](archive, folder+"_rels/"+file+".rels")
	if err != nil {
		return nil, err
	}

	targets := map[string]string{}
	for _, relation := range related.All {
		targets[relation.ID] = resolve(folder, relation.Target)
	}
	parts := map[string]string{}
	for _, sheet := range sheets.All {
		parts[sheet.Name] = targets[sheet.ID]
	}
	return parts, nil
}
