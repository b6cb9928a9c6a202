package cli

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/graph/flowfile"
)

// timedSetting is one --at.
type timedSetting struct {
	seconds float64
	flowfile.Setting
}

func parseAt(flag string) (timedSetting, error) {
	when, setting, _ := strings.Cut(flag, ":")
	seconds, badTime := strconv.ParseFloat(strings.TrimSpace(when), 64)
	name, value, badSetting := splitSetFlag(setting)
	if badTime != nil || badSetting != nil || !(seconds >= 0) || math.IsInf(seconds, 1) {
		return timedSetting{}, usagef("--at %s: write SECONDS:NAME=VALUE, as in --at 0.5:snr_db=10", flag)
	}
	return timedSetting{seconds, flowfile.Setting{Name: name, Value: value, Source: "--at " + when}}, nil
}

// schedule gives the flow the changes of --at. One that cannot be made stops the
// run before it starts, while nothing is lost by that.
func schedule(flow *flowfile.Flow, flags []string) error {
	var all []timedSetting
	for _, flag := range flags {
		setting, err := parseAt(flag)
		if err != nil {
			return err
		}
		all = append(all, setting)
	}
	slices.SortStableFunc(all, func(a, b timedSetting) int { return cmp.Compare(a.seconds, b.seconds) })
	for _, s := range all {
		if _, err := flow.Change(s.seconds, s.Setting); errors.As(err, new(flowfile.Faults)) {
			return err
		} else if err != nil {
			return usagef("%s %s=%s: %v", s.Source, s.Name, s.Value, err)
		}
	}
	return nil
}
