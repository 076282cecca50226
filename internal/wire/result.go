package wire

import "strings"

// TextResult is a tool's result that holds one text.
func TextResult(text string) Object {
	block := Fields(Field("type", String("text")), Field("text", String(text)))
	return Object{Field("content", Array([]Raw{block}))}
}

// ErrorResult is a tool's result that says why it failed, for the model to read.
func ErrorResult(text string) Object { return TextResult(text).With("isError", True) }

// ValueResult is a tool's result that holds a JSON value as text: a string without its quotes, and anything else as
// JSON. An object is given as structuredContent too.
func ValueResult(value Raw) Object {
	switch {
	case value == nil:
		return Object{Field("content", Array(nil))}
	case value.IsString():
		return TextResult(value.Text())
	case value.IsObject():
		return TextResult(string(value)).With("structuredContent", value)
	}
	return TextResult(string(value))
}

// TextOf joins the texts of a tool's result.
func TextOf(result Object) string {
	var texts []string
	for _, block := range result.Get("content").Array() {
		if text := block.At("text"); text.IsString() {
			texts = append(texts, text.Text())
		}
	}
	return strings.Join(texts, "\n")
}
