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
func optionalText(cmd *cobra.Command, target **string, name, usage string) {
	cmd.Flags().Func(name, usage, func(text string) error {
		*target = &text
		return nil
	})
}

// optionalNumber is optionalText for a whole number.
func optionalNumber[T int | int64](cmd *cobra.Command, target **T, name, usage string) {
	cmd.Flags().Func(name, usage, func(text string) error {
		n, err := wholeNumber(text)
		*target = new(T(n))
		return err
	})
}

// optionalSwitch adds a flag that leaves its target nil unless it is given, as --name or --name=false.
func optionalSwitch(cmd *cobra.Command, target **bool, name, usage string) {
	cmd.Flags().BoolFunc(name, usage, func(text string) error {
		on, err := strconv.ParseBool(text)
		*target = &on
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
func nullableFlag[T any](
	cmd *cobra.Command, target *api.Nullable[T], name, usage string, parse func(string) (T, error),
) {
	cmd.Flags().Func(name, usage+"; empty clears it", func(text string) error {
		if text == "" {
			*target = api.Given[T](nil)
			return nil
		}
		value, err := parse(text)
		*target = api.Given(&value)
		return err
	})
}

// lifetimeFlag adds a flag that takes a number of seconds, or a duration with its unit.
func lifetimeFlag(cmd *cobra.Command, seconds *int64, name, usage string) {
	cmd.Flags().Func(name, usage, func(text string) error {
		*seconds = parseSeconds(text)
		if *seconds < 1 {
			return errors.New("give seconds (86400) or a time with its unit (90m, 12h, 30d), of one second at least")
		}
		return nil
	})
}

// parseSeconds returns 0 for text that is neither a number nor a duration.
func parseSeconds(text string) int64 {
	if seconds, err := strconv.ParseInt(text, 10, 64); err == nil {
		return seconds
	}
	if duration, err := config.ParseDuration(text); err == nil {
		return int64(duration / time.Second)
	}
	return 0
}

// query gathers flags that go into a request's query as they are, for the server to check.
type query map[string]*string

// flag adds a flag to cmd that fills the query's parameter of the same name.
func (q query) flag(cmd *cobra.Command, name, usage string) {
	q[name] = cmd.Flags().String(name, "", usage)
}

func (q query) pagingFlags(cmd *cobra.Command) {
	q.flag(cmd, "limit", "how many to show (default 100)")
	q.flag(cmd, "offset", "how many to skip")
}

func (q query) periodFlags(cmd *cobra.Command) {
	q.flag(cmd, "from", "a date, an RFC 3339 time or Unix seconds (default: 30 days back)")
	q.flag(cmd, "to", "likewise, and included (default: now)")
}

// on adds the flags that were given to a path. pairs are further names and values, in turn.
func (q query) on(path string, pairs ...string) string {
	for name, value := range q {
		pairs = append(pairs, name, *value)
	}
	return apiclient.WithQuery(path, pairs...)
}
