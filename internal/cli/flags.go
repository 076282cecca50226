package cli

import (
	"errors"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/manage/api"
	"github.com/tollgate-mcp/tollgate/internal/manage/apiclient"
)

// optionalText adds a flag that leaves its target nil unless it is given.
func optionalText[T ~string](cmd *cobra.Command, target **T, name, usage string) {
	cmd.Flags().Func(name, usage, func(text string) error {
		*target = new(T(text))
		return nil
	})
}

func optionalNumber[T int | int64](cmd *cobra.Command, target **T, name, usage string) {
	cmd.Flags().Func(name, usage, func(text string) error {
		n, err := wholeNumber(text)
		*target = new(T(n))
		return err
	})
}

func wholeNumber(text string) (int64, error) {
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		return 0, errors.New("give a whole number")
	}
	return n, nil
}

// nullableFlag adds a flag whose empty value clears its field.
func nullableFlag[T any](cmd *cobra.Command, target *api.Nullable[T], name, usage string, parse func(string) (T, error)) {
	cmd.Flags().Func(name, usage+"; empty clears it", func(text string) error {
		if *target = api.Given[T](nil); text == "" {
			return nil
		}
		value, err := parse(text)
		target.Value = &value
		return err
	})
}

// lifetimeFlag adds a flag that takes a number of seconds, or a duration with its unit.
func lifetimeFlag(cmd *cobra.Command, seconds *int64, name, usage string) {
	cmd.Flags().Func(name, usage, func(text string) (err error) {
		*seconds, err = strconv.ParseInt(text, 10, 64)
		if duration, durationErr := config.ParseDuration(text); err != nil && durationErr == nil {
			*seconds, err = int64(duration/time.Second), nil
		}
		if err != nil || *seconds < 1 {
			return errors.New("give seconds (86400) or a time with its unit (90m, 12h, 30d), of one second at least")
		}
		return nil
	})
}

// query gathers flags that go into a request's query as they are, for the server to check.
type query map[string]*string

func queryFlags(cmd *cobra.Command, namesAndUsages ...string) query {
	q := query{}
	for i := 0; i < len(namesAndUsages); i += 2 {
		q[namesAndUsages[i]] = cmd.Flags().String(namesAndUsages[i], "", namesAndUsages[i+1])
	}
	return q
}

func (q query) on(path string, pairs ...string) string {
	for name, value := range q {
		pairs = append(pairs, name, *value)
	}
	return apiclient.WithQuery(path, pairs...)
}

var (
	pagingFlags = []string{"limit", "how many to show (default 100)", "offset", "how many to skip"}
	periodFlags = []string{"from", "a date, an RFC 3339 time or Unix seconds (default: 30 days back)", "to", "likewise, and included (default: now)"}
)
