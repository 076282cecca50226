package config

import "testing"

func TestBrokenYAMLNamesItsLine(t *testing.T) {
	testRefused(t, Load, []refused{
		{name: "duplicate key", file: "log:\n  level: info\n  level: warn", want: `3: duplicate key "level"; it is also on line 2`},
		{name: "tab", file: "log:\n\tlevel: info", want: "2: " + tabFault},
		{name: "tab after a space", file: "log:\n \tlevel: info", want: "2: " + tabFault},
		{name: "tab in a value", file: "log:\ndata_dir: a\tb", want: "2: " + innerTabFault},
		{name: "tab in a number", file: "data_dir: 1\t2", want: "1: " + innerTabFault},
		{name: "tab in quotes", file: "data_dir: \"a\tb\"\nlog:", want: "1: " + innerTabFault},
		{name: "no-break indentation", file: "log:\n\u00A0 level: info", want: "2: " + noBreakSpaceFault},
		{name: "no-break space after a key", file: "listen:\u00A0x\nlog:", want: "1: " + noBreakSpaceFault},
		{name: "second document", file: "log:\n---\nlisten: :1", want: "2: a second YAML document"},
		{name: "document after an empty one", file: "---\n---\nlisten: :1", want: "2: a second YAML document"},
		{name: "document after an end marker", file: "listen: :1\n...\nlog:", want: "2: a second YAML document"},
		{name: "open quote", file: "log:\ndata_dir: \"x\n", want: "2: not valid YAML"},
		{name: "indentation", file: "log:\n  level: info\n format: text", want: "3: not valid YAML"},
		{name: "no space after the colon", file: "\nlisten::8080", want: `2: settings are written as "key: value"`},
		{name: "tag", file: "data_dir: !!str x", want: "1: YAML tags are not supported"},
		{name: "unknown alias", file: "log: *base", want: "1: this alias has no anchor"},
		{name: "alias inside its anchor", file: "log: &a\n  level: *a", want: "2: this alias has no anchor"},
		{name: "merge of a scalar", file: "log:\n  <<: x", want: "2: << takes a mapping"},
		{
			name: "bare reference in brackets", file: "allowed_hosts: [${HOST}]",
			want: `1: not valid YAML: ',' or ']' must be specified; inside [ ] or { }, put "${NAME}" in quotes`,
		},
		{
			name: "Windows path in double quotes", file: `data_dir: "C:\data"`,
			want: "1: not valid YAML: found unknown escape character 'd'; put a value that has backslashes in single quotes",
		},
	})
}

func TestAnchorsAndMergeKeysWork(t *testing.T) {
	testAccepted(t, Load, []accepted{
		{
			name: "alias", file: withServers("a: &base {command: x}", "b: *base"),
			want: servers(Server{Slug: "a", Command: "x"}, Server{Slug: "b", Command: "x"}),
		},
		{
			name: "own keys win", file: withServers("a: &base {command: x, shared: true}", "b:", "  command: y", "  <<: *base"),
			want: servers(Server{Slug: "a", Command: "x", Shared: true}, Server{Slug: "b", Command: "y", Shared: true}),
		},
		{
			name: "the first base wins", file: withServers("a: &a {command: x}", "b: &b {command: y}", "c: {<<: [*b, *a]}"),
			want: servers(Server{Slug: "a", Command: "x"}, Server{Slug: "b", Command: "y"}, Server{Slug: "c", Command: "y"}),
		},
	})
}
