package clientconfig

import (
	"errors"
	"os"
	"path/filepath"
)

// File is where a client keeps its servers.
type File struct {
	Client, Path string
}

// Find returns the clients' files that this folder and this user have. It leaves out those that list no server, as most
// of an editor's settings do.
func Find() (found []File) {
	for _, file := range usualFiles() {
		data, err := os.ReadFile(file.Path)
		if err != nil {
			continue
		}
		// A file with any other fault is offered, so that whoever picks it learns what is wrong.
		if _, err := Convert(data); !errors.Is(err, errNoServers) {
			found = append(found, file)
		}
	}
	return found
}

func usualFiles() []File {
	files := []File{
		{"Claude Code", ".mcp.json"},
		{"Cursor", filepath.Join(".cursor", "mcp.json")},
		{"VS Code", filepath.Join(".vscode", "mcp.json")},
	}
	if home, err := os.UserHomeDir(); err == nil {
		files = append(files,
			File{"Claude Code", filepath.Join(home, ".claude.json")},
			File{"Cursor", filepath.Join(home, ".cursor", "mcp.json")},
			File{"Windsurf", filepath.Join(home, ".codeium", "windsurf", "mcp_config.json")},
		)
	}
	if apps, err := os.UserConfigDir(); err == nil {
		files = append(files,
			File{"Claude Desktop", filepath.Join(apps, "Claude", "claude_desktop_config.json")},
			File{"VS Code", filepath.Join(apps, "Code", "User", "mcp.json")},
			File{"VS Code", filepath.Join(apps, "Code", "User", "settings.json")},
		)
	}
	return files
}
