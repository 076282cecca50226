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

const (
	day         = 24 * time.Hour
	lastMonth   = 12
	thisCentury = 2000
)

var (
	errNoDate = errors.New("is not a date such as 2027-01-31")

	// timeOfDay matches a date with a time after it. Its groups are the date, and then the fields of a clockTime.
	timeOfDay = regexp.MustCompile(`(?i)^(.*?)(?:T|,? +(?:at +)?)` +
		`(\d{1,2}:\d{2}(?::\d{2})?)(?:[.,]\d+)? *([ap]m)? *(Z|UTC|GMT)? *([+-]\d{2}(?::?\d{2})?)?$`)

	// yearFirst matches 2027-01-31, yearFirstPacked 20270131, and yearLast 31.1.2027 or 1/31/27.
	yearFirst       = regexp.MustCompile(`^(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})$`)
	yearFirstPacked = regexp.MustCompile(`^(20\d{2})(\d{2})(\d{2})$`)
	yearLast        = regexp.MustCompile(`^(\d{1,2})[-/. ] ?(\d{1,2})[-/. ] ?(\d{4}|[2-9]\d)\.?$`)

	// These three turn "Friday, 3rd of Sept. 2027" into "3 sep 2027".
	weekday     = regexp.MustCompile(`(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +`)
	ordinal     = regexp.MustCompile(`(?i)(\d)(st|nd|rd|th)\b( of\b)?`)
	punctuation = strings.NewReplacer(",", " ", "-", " ", "/", " ", ".", " ", "sept ", "sep ", "sept.", "sep ")
	// wordForms are the layouts of a date whose month is a word.
	wordForms = []string{
		"2 Jan 2006", "Jan 2 2006", "2006 Jan 2", "2 Jan 06", "Jan 2 06",
		"2 January 2006", "January 2 2006", "2006 January 2", "2 January 06", "January 2 06",
	}

	// excelSerial matches Excel's count of days, from 1954 to 2173, and its very last day, 9999-12-31.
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

// orderOf returns the only order in which a date can be read. If it can be read in both, with different results, it
// reports open instead. For text to which the order makes no difference, it returns neither.
func orderOf(text string) (only DateOrder, open bool) {
	date, _ := cutTime(text)
	match := yearLast.FindStringSubmatch(date)
	if match == nil {
		return "", false
	}
	first := atoi(match[1])
	second := atoi(match[2])
	firstMayBeMonth := first <= lastMonth
	secondMayBeMonth := second <= lastMonth
	switch {
	case firstMayBeMonth && secondMayBeMonth:
		return "", first != second
	case firstMayBeMonth:
		return MonthFirst, false
	case secondMayBeMonth:
		return DayFirst, false
	}
	return "", false
}

// isDate reports whether text is a date in either order.
func isDate(text string) bool {
	order, _ := orderOf(text)
	date, err := dateReader{order: order}.read(text)
	return err == nil && !date.IsZero()
}

// read returns the moment that a cell names, which for a date with no time is the end of that day, UTC.
// It returns the zero time for a cell that is blank, or that says "never".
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

	dateText, at := cutTime(text)
	date, err := r.readDate(dateText)
	if err != nil {
		return time.Time{}, err
	}
	if at.clock == "" {
		return date.Add(day), nil
	}
	sinceMidnight, err := at.sinceMidnightUTC()
	if err != nil {
		return time.Time{}, err
	}
	// Spreadsheets and databases write a date with no time as midnight with no zone.
	if sinceMidnight == 0 && at.zone == "" && at.offset == "" {
		return date.Add(day), nil
	}
	return date.Add(sinceMidnight), nil
}

// readSerial reads Excel's count of days, whose fraction is the time.
func (r dateReader) readSerial(text string) time.Time {
	start := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if r.from1904 {
		start = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	serial, _ := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64) // Its form has been checked.
	days, fraction := math.Modf(serial)
	date := start.AddDate(0, 0, int(days))
	if fraction == 0 {
		return date.Add(day)
	}
	sinceMidnight := time.Duration(fraction * float64(day))
	return date.Add(sinceMidnight.Round(time.Second))
}

// readDate returns the start of the day that text names.
func (r dateReader) readDate(text string) (time.Time, error) {
	for _, pattern := range []*regexp.Regexp{yearFirst, yearFirstPacked} {
		if match := pattern.FindStringSubmatch(text); match != nil {
			return calendarDate(atoi(match[1]), atoi(match[2]), atoi(match[3]))
		}
	}
	match := yearLast.FindStringSubmatch(text)
	if match == nil {
		return readDateInWords(text)
	}
	first := atoi(match[1])
	second := atoi(match[2])
	year := atoi(match[3])
	if r.order == MonthFirst {
		return calendarDate(year, first, second)
	}
	return calendarDate(year, second, first)
}

// readDateInWords reads a date whose month has its English name.
func readDateInWords(text string) (time.Time, error) {
	words := strings.ToLower(text)
	words = weekday.ReplaceAllString(words, "")
	words = ordinal.ReplaceAllString(words, "$1")
	words = singleSpaced(punctuation.Replace(words))
	for _, form := range wordForms {
		if date, err := time.Parse(form, words); err == nil && date.Year() >= thisCentury {
			return date, nil
		}
	}
	return time.Time{}, errNoDate
}

func calendarDate(year, month, dayOfMonth int) (time.Time, error) {
	if hasTwoDigits := year < 100; hasTwoDigits {
		year += thisCentury
	}
	// time.Date turns 30 February into a day in March.
	date := time.Date(year, time.Month(month), dayOfMonth, 0, 0, 0, 0, time.UTC)
	exists := int(date.Month()) == month && date.Day() == dayOfMonth
	if !exists || year < 1970 {
		return time.Time{}, errors.New("is not a day of the calendar, from 1970 on")
	}
	return date, nil
}

// clockTime is a time of day as a cell writes it. It is empty for a date with no time.
type clockTime struct {
	clock  string // Such as 9:30 or 21:30:00.
	amOrPM string // AM, PM or empty.
	zone   string // Z, UTC, GMT or empty.
	offset string // Such as +02 or -0530, or empty.
}

// cutTime splits the time of day off a date, if it has one.
func cutTime(text string) (date string, at clockTime) {
	text = singleSpaced(text)
	if !strings.Contains(text, ":") {
		return text, clockTime{} // Most cells are spared the pattern.
	}
	match := timeOfDay.FindStringSubmatch(text)
	if match == nil {
		return text, clockTime{}
	}
	return match[1], clockTime{
		clock:  match[2],
		amOrPM: strings.ToUpper(match[3]),
		zone:   match[4],
		offset: strings.ReplaceAll(match[5], ":", ""),
	}
}

// sinceMidnightUTC may be negative, or more than a day, because of the offset.
func (t clockTime) sinceMidnightUTC() (time.Duration, error) {
	form := "15:04"
	if t.amOrPM != "" {
		form = "3:04"
	}
	if hasSeconds := strings.Count(t.clock, ":") == 2; hasSeconds {
		form += ":05"
	}
	if t.amOrPM != "" {
		form += "PM"
	}
	form += "-0700"[:len(t.offset)] // Hours and minutes, hours alone, or nothing.

	parsed, err := time.Parse(form, t.clock+t.amOrPM+t.offset)
	if err != nil {
		return 0, errors.New("has a time of day that does not exist")
	}
	// With no date in its form, time.Parse gives the first day of the year 0.
	midnight := time.Date(0, 1, 1, 0, 0, 0, 0, time.UTC)
	return parsed.Sub(midnight), nil
}

// atoi reads digits that a pattern has matched.
func atoi(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}
