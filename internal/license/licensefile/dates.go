package licensefile

import (
	"errors"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// DateOrder says whether 01/02/2027 has its day or its month first.
type DateOrder string

// The two orders.
const (
	DayFirst   DateOrder = "dmy"
	MonthFirst DateOrder = "mdy"
)

const day = 24 * time.Hour

var (
	errNoDate = errors.New("is not a date such as 2027-01-31")

	timeOfDay   = regexp.MustCompile(`(?i)^(.*?)(?:T|,? +(?:at +)?)(\d{1,2}:\d{2}(?::\d{2})?)(?:[.,]\d+)? *([ap]m)? *(Z|UTC|GMT)? *([+-]\d{2}(?::?\d{2})?)?$`)
	yearFirst   = regexp.MustCompile(`^(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})$|^(20\d{2})(\d{2})(\d{2})$`)
	yearLast    = regexp.MustCompile(`^(\d{1,2})[-/. ] ?(\d{1,2})[-/. ] ?(\d{4}|[2-9]\d)\.?$`)
	weekday     = regexp.MustCompile(`(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +`)
	ordinal     = regexp.MustCompile(`(?i)(\d)(st|nd|rd|th)\b( of\b)?`)
	punctuation = strings.NewReplacer(",", " ", "-", " ", "/", " ", ".", " ", "sept ", "sep ", "sept.", "sep ")
	excelSerial = regexp.MustCompile(`^[2-9]\d{4}([.,]\d+)?$|^2958465$`)
	unixSeconds = regexp.MustCompile(`^\d{9,12}$`)
)

// dateReader reads the dates of one file.
type dateReader struct {
	order    DateOrder
	from1904 bool
}

// ParseExpiry reads one date or time whose order is plain. A date with no time lasts through that day, UTC.
func ParseExpiry(text string) (time.Time, error) {
	order, open := orderOf(text)
	if open {
		return time.Time{}, errors.New("could have its day or its month first; write it as 2027-01-31")
	}
	return dateReader{order: order}.read(strings.TrimSpace(text))
}

// orderOf returns the only order in which a date can be read, or reports that it is open to both, with different results.
func orderOf(text string) (only DateOrder, open bool) {
	date, _ := cutTime(text)
	match := yearLast.FindStringSubmatch(date)
	if match == nil {
		return "", false
	}
	first := atoi(match[1])
	second := atoi(match[2])
	switch {
	case first > 12 && second <= 12:
		return DayFirst, false
	case second > 12 && first <= 12:
		return MonthFirst, false
	default:
		return "", first != second && first <= 12
	}
}

// isDate reports whether text is a date in either order.
func isDate(text string) bool {
	order, _ := orderOf(text)
	date, err := dateReader{order: order}.read(text)
	return err == nil && !date.IsZero()
}

// cutTime splits off a time of day: its clock, am or pm, its zone and its offset from UTC.
func cutTime(text string) (date string, clock []string) {
	text = strings.Join(strings.Fields(text), " ")
	if strings.Contains(text, ":") {
		if match := timeOfDay.FindStringSubmatch(text); match != nil {
			return match[1], match[2:]
		}
	}
	return text, nil
}

// read returns the zero time for a license that does not expire.
func (r dateReader) read(text string) (time.Time, error) {
	switch {
	case meansNothing(text):
		return time.Time{}, nil
	case unixSeconds.MatchString(text):
		seconds, err := strconv.ParseInt(text, 10, 64)
		return time.Unix(seconds, 0).UTC(), err
	case excelSerial.MatchString(text):
		return r.readSerial(text), nil
	}
	dateText, clock := cutTime(text)
	date, err := r.readDate(dateText)
	if err != nil || clock == nil {
		return date.Add(day), err
	}
	sinceMidnight, err := readClock(clock[0], strings.ToUpper(clock[1]), strings.ReplaceAll(clock[3], ":", ""))
	// Spreadsheets and databases write a date with no time as midnight with no zone.
	if sinceMidnight == 0 && clock[2]+clock[3] == "" {
		sinceMidnight = day
	}
	return date.Add(sinceMidnight), err
}

// readSerial reads Excel's count of days, whose fraction is the time.
func (r dateReader) readSerial(text string) time.Time {
	start := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if r.from1904 {
		start = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	serial, _ := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64) // Its form has been checked.
	days, fraction := math.Modf(serial)
	if fraction == 0 {
		fraction = 1
	}
	return start.AddDate(0, 0, int(days)).Add(time.Duration(fraction * float64(day)).Round(time.Second))
}

func (r dateReader) readDate(text string) (time.Time, error) {
	if m := yearFirst.FindStringSubmatch(text); m != nil {
		return calendarDate(atoi(m[1]+m[4]), atoi(m[2]+m[5]), atoi(m[3]+m[6]))
	}
	if m := yearLast.FindStringSubmatch(text); m != nil && r.order == MonthFirst {
		return calendarDate(atoi(m[3]), atoi(m[1]), atoi(m[2]))
	} else if m != nil {
		return calendarDate(atoi(m[3]), atoi(m[2]), atoi(m[1]))
	}
	words := weekday.ReplaceAllString(strings.ToLower(text), "")
	words = punctuation.Replace(ordinal.ReplaceAllString(words, "$1"))
	words = strings.Join(strings.Fields(words), " ")
	for _, month := range []string{"Jan", "January"} {
		for _, form := range []string{"2 M 2006", "M 2 2006", "2006 M 2", "2 M 06", "M 2 06"} {
			if date, err := time.Parse(strings.Replace(form, "M", month, 1), words); err == nil && date.Year() >= 2000 {
				return date, nil
			}
		}
	}
	return time.Time{}, errNoDate
}

func calendarDate(year, month, dayOfMonth int) (time.Time, error) {
	if year < 100 {
		year += 2000
	}
	date := time.Date(year, time.Month(month), dayOfMonth, 0, 0, 0, 0, time.UTC)
	if int(date.Month()) != month || date.Day() != dayOfMonth || year < 1970 {
		return time.Time{}, errors.New("is not a day of the calendar, from 1970 on")
	}
	return date, nil
}

func readClock(clock, amOrPM, offset string) (sinceMidnightUTC time.Duration, _ error) {
	form := "15:04"
	if amOrPM != "" {
		form = "3:04"
	}
	if strings.Count(clock, ":") == 2 {
		form += ":05"
	}
	if amOrPM != "" {
		form += "PM"
	}
	at, err := time.Parse(form+"-0700"[:len(offset)], clock+amOrPM+offset)
	if err != nil {
		return 0, errors.New("has a time of day that does not exist")
	}
	return at.Sub(time.Date(0, 1, 1, 0, 0, 0, 0, time.UTC)), nil
}

// atoi reads digits that a pattern has matched.
func atoi(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}
