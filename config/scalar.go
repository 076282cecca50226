package config

import (
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"time"
)

// setScalar reads text as the type of target.
func setScalar(target reflect.Value, text string) error {
	kind := target.Kind()
	switch {
	case kind == reflect.Pointer:
		target.Set(reflect.New(target.Type().Elem()))
		return setScalar(target.Elem(), text)
	case kind == reflect.String:
		target.SetString(text)
		return nil
	case kind == reflect.Bool:
		return setBool(target, text)
	case target.Type() == reflect.TypeFor[time.Duration]():
		return setInteger(target, text, ParseDuration)
	case target.Type() == reflect.TypeFor[Size]():
		return setInteger(target, text, parseSize)
	case target.Type() == reflect.TypeFor[Allowance]():
		return setInteger(target, text, parseAllowance)
	case target.CanInt():
		return setInteger(target, text, parseWholeNumber)
	default:
		return fmt.Errorf("has the type %s, which settings cannot hold", target.Type())
	}
}

func setBool(target reflect.Value, text string) error {
	switch strings.ToLower(strings.TrimSpace(text)) {
	case "true", "yes", "on", "1":
		target.SetBool(true)
	case "false", "no", "off", "0":
		target.SetBool(false)
	default:
		return errors.New("must be true or false")
	}
	return nil
}

func setInteger[N ~int64](target reflect.Value, text string, parse func(string) (N, error)) error {
	n, err := parse(strings.TrimSpace(text))
	if err != nil {
		return err
	}
	if target.OverflowInt(int64(n)) {
		return errTooLarge
	}
	target.SetInt(int64(n))
	return nil
}

var errTooLarge = errors.New("is too large")

// parseWholeNumber reads a decimal number, which may be grouped as in 5_000.
func parseWholeNumber(text string) (int64, error) {
	n, err := strconv.ParseInt(strings.ReplaceAll(text, "_", ""), 10, 64)
	switch {
	case errors.Is(err, strconv.ErrRange):
		return 0, errTooLarge
	case err != nil:
		return 0, errors.New("must be a whole number, such as 5000")
	}
	return n, nil
}
