package config

import "testing"

func TestLocateNeedsOnlyTheSettingsThatFindAServer(t *testing.T) {
	const file = "listen: :9000\npublic_url: https://Example.com/\ndata_dir:\n  /srv\nadmin_key: " + testAdminKey + "\n"
	want := func(c *Config) {
		c.Listen, c.PublicURL, c.DataDir, c.AdminKey = ":9000", "https://example.com", "/srv", testAdminKey
	}
	testAccepted(t, Locate, []accepted{
		{name: "other settings", file: file + "log: {level: debug}", want: want},
		{name: "unset variable elsewhere", file: file + "master_key: ${UNSET}", want: want},
		{name: "faults elsewhere", file: file + "oauht:\nlimits: 5", env: env{"TOLLGATE_LOG_LEVEL": "loud"}, want: want},
		{name: "broken YAML elsewhere", file: "oauth:\n\tscopes: [\n" + file + "log:\nlog:", want: want},
		{name: "unset variables in its own", file: "admin_key: ak_${UNSET}\npublic_url: https://${UNSET}"},
		{name: "variables", file: "data_dir: x", env: env{"TOLLGATE_DATA_DIR": "/srv"}, want: dataDir("/srv")},
	})
}

func TestLocateReportsFaultsInItsOwnSettings(t *testing.T) {
	testRefused(t, Locate, []refused{
		{name: "bad value", file: "log: 5\nlisten: 8080", want: "2: listen must be host:port"},
		{name: "broken YAML", file: "log:\n  level: info\nlisten: \":1", want: "3: not valid YAML"},
	})
}
