package cli

import (
	"errors"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/smflow/smflow/internal/study/result"
)

// countFlag is a whole number that may be written as 1e9.
type countFlag int64

func (f *countFlag) Type() string   { return "count" }
func (f *countFlag) String() string { return strconv.FormatInt(int64(*f), 10) }

func (f *countFlag) Set(text string) error {
	if n, err := strconv.ParseInt(text, 10, 64); err == nil && n >= 0 {
		*f = countFlag(n)
		return nil
	}
	x, err := strconv.ParseFloat(text, 64)
	if err != nil || x < 0 || x > 1e18 || x != math.Trunc(x) {
		return errors.New("use a whole number up to 1e18, such as 1000 or 1e8")
	}
	*f = countFlag(x)
	return nil
}

// secondsFlag is a duration; a bare number is in seconds.
type secondsFlag float64

func (f *secondsFlag) Type() string   { return "time" }
func (f *secondsFlag) String() string { return strconv.FormatFloat(float64(*f), 'g', -1, 64) }

func (f *secondsFlag) Set(text string) error {
	seconds, err := strconv.ParseFloat(text, 64)
	if err != nil {
		duration, _ := time.ParseDuration(text)
		seconds = duration.Seconds()
	}
	if *f = secondsFlag(seconds); !(seconds > 0) {
		return errors.New("use a positive time, such as 30s, 5m or 2h")
	}
	return nil
}

// fractionFlag may be written as a percentage.
type fractionFlag float64

func (f *fractionFlag) Type() string   { return "share" }
func (f *fractionFlag) String() string { return strconv.FormatFloat(float64(*f), 'g', -1, 64) }

func (f *fractionFlag) Set(text string) error {
	number, percent := strings.CutSuffix(text, "%")
	x, err := strconv.ParseFloat(number, 64)
	if percent {
		x /= 100
	}
	if *f = fractionFlag(x); err != nil || !(x > 0 && x < 1) {
		return errors.New("use a share between 0 and 1, such as 0.1 or 10%")
	}
	return nil
}

// rateFlag is an error rate.
type rateFlag float64

func (f *rateFlag) Type() string   { return "rate" }
func (f *rateFlag) String() string { return strconv.FormatFloat(float64(*f), 'g', -1, 64) }

func (f *rateFlag) Set(text string) error {
	x, err := strconv.ParseFloat(text, 64)
	if *f = rateFlag(x); err != nil || !(x > 0 && x < 1) {
		return errors.New("use a rate between 0 and 1, such as 1e-6")
	}
	return nil
}

// targetFlag is KIND=RATE.
type targetFlag result.Target

func (f *targetFlag) Type() string { return "target" }

func (f *targetFlag) String() string {
	if target := result.Target(*f); target.Set() {
		return target.String()
	}
	return ""
}

func (f *targetFlag) Set(text string) error {
	if result.Target(*f).Set() {
		return errors.New("give one target; plot --target reads further ones off a sweep over snr_db")
	}
	target, err := result.ParseTarget(text)
	*f = targetFlag(target)
	return err
}
