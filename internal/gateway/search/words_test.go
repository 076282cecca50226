package search

import (
	"strings"
	"testing"
)

func TestTextSplitsIntoWords(t *testing.T) {
	for text, want := range map[string]string{
		"github__create_issue": "github create issue",
		"API-get-user":         "api get user",
		"pullNumber":           "pull number pullnumber",
		"getHTTPServer":        "get http server gethttpserver",
		"listURLsByIDs":        "list urls by ids listurlsbyids",
		"APIUsers":             "api users apiusers",
		"s3 base64Encode":      "s3 base64 encode base64encode",
		"Créer cre\u0301er":    "creer creer",
		"ＦＩＬＥ":                 "file",
		"Создать ЗАДАЧУ":       "создать задачу",
		"ΟΔΟΣ οδός":            "οδοσ οδοσ",
		"फ़ाइल खोजें":          "फ़ाइल खोजें",
		"读取PDF文件":              "读 读取 取 pdf 文 文件 件",
		"データ":                  "デー ータ",
		"파일을 열":                "파일 일을 열",
		"bad\xffbyte":          "bad byte",
		" ?! ":                 "",

		strings.Repeat("x", maxWordBytes+1) + " kept": "kept",
	} {
		if got := strings.Join(appendWords(nil, text), " "); got != want {
			t.Errorf("%q splits into %q, want %q", text, got, want)
		}
	}
}
