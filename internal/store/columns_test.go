package store

import (
	"context"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
)

// A column that a migration adds and no list names would never be read or written.
func TestEachListOfColumnsIsItsTables(t *testing.T) {
	db := opener(func() (*Store, error) { return Open(t.Context(), "", t.TempDir()) }).must(t)
	for table, list := range map[string]columns{
		"accounts":           new(Account).columns(),
		"api_keys":           new(Key).columns(),
		"audit":              new(AuditEntry).columns(),
		"buyers":             new(Buyer).columns(),
		"certificates":       new(Certificate).columns(),
		"certificate_orders": new(CertificateOrder).columns(),
		"chores":             new(Chore).columns(),
		"license_keys":       new(LicenseKey).columns(),
		"license_sources":    new(Source).columns(),
		"outbox":             new(Delivery).columns(),
		"purchases":          new(Purchase).columns(),
		"call_batches":       new(callBatch).columns(),
		"call_totals":        new(Total).columns(),
		"client_bindings":    new(ClientBinding).columns(),
		"consents":           new(Consent).columns(),
		"grants":             new(Authorization).columns(),
		"identities":         new(Identity).columns(),
		"mailed_codes":       new(MailedCode).columns(),
		"proofs":             append(new(Proof).columns(), column{name: "id"}),
		"signing_keys":       new(SigningKey).columns(),
		"licenses":           new(License).columns(),
		"links":              new(Link).stored(),
		"members":            new(Member).stored(),
		"oauth_clients":      new(OAuthClient).columns(),
		"personal_secrets":   new(PersonalSecret).columns(),
		"pins":               new(Pins).columns(),
		"programs":           new(Program).columns(),
		"rate_shares":        new(RateShare).columns(),
		"refusals":           new(Refusal).columns(),
		"runs":               new(Run).columns(),
		"seats":              new(Seat).columns(),
		"secrets":            new(Secret).columns(),
		"servers":            new(Server).columns(),
		"tokens":             new(Token).columns(),
		"triggers":           new(Trigger).stored(),
		"workspaces":         new(Workspace).columns(),
	} {
		want, err := db.texts(t.Context(), `SELECT name FROM pragma_table_info($1) ORDER BY name`, table)
		succeed(t, table, err)
		got := strings.Split(list.names(), ", ")
		slices.Sort(got)
		if !slices.Equal(got, want) {
			t.Errorf("%s: the list has %v, want the table's %v", table, got, want)
		}
	}
}

// fill gives every exported field of a struct a value that is not zero, and each text another one.
func fill(t *testing.T, value reflect.Value, seed string) {
	t.Helper()
	for i := range value.NumField() {
		field := value.Field(i)
		if !field.CanSet() {
			continue
		}
		text := seed + value.Type().Field(i).Name
		switch pointer := field.Addr().Interface().(type) {
		case *string:
			*pointer = text
		case *[]string:
			*pointer = []string{text}
		case *bool:
			*pointer = true
		case *int:
			*pointer = len(text)
		case *time.Time:
			*pointer = noon.Add(time.Duration(len(text)) * time.Second)
		default:
			if field.Kind() != reflect.Struct {
				t.Fatalf("fill does not know the type of %s", text)
			}
			fill(t, field, text)
		}
	}
}

// The link is filled by reflection, so a new field of Link, Server or config.Controls that is not stored fails here.
func TestEveryFieldOfALinkAndItsServerIsStored(t *testing.T) {
	onBoth(t, func(t *testing.T, open opener) {
		ctx := t.Context()
		db := open.must(t)
		workspaceID := addToken(t, db).WorkspaceID
		var author Account
		write(t, db, func(tx Tx) (err error) {
			author, err = tx.EnsureAccount(ctx, "ana@example.com", noon)
			return err
		})

		for _, step := range []struct {
			name      string
			putServer func(Tx, context.Context, Server) error
			putLink   func(Tx, context.Context, Link) error
		}{
			{"added", Tx.AddServer, Tx.AddLink},
			{"updated", Tx.UpdateServer, Tx.UpdateLink},
		} {
			var want Link
			fill(t, reflect.ValueOf(&want).Elem(), step.name)
			want.ID = "link"
			want.WorkspaceID = workspaceID
			want.AddedBy = author.ID
			want.ServerID = "server"
			want.Server.ID = "server"
			want.Server.AuthorID = author.ID
			write(t, db, func(tx Tx) error { return step.putServer(tx, ctx, want.Server) })
			write(t, db, func(tx Tx) error { return step.putLink(tx, ctx, want) })

			want.Server.index()
			got, err := db.Links(ctx, workspaceID)
			if err != nil || !reflect.DeepEqual(got, []Link{want}) {
				t.Errorf("%s: got %+v, %v\nwant %+v", step.name, got, err, want)
			}
		}
	})
}
