package flowfile

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/smflow/smflow/graph"
	"github.com/smflow/smflow/internal/config/param"
)

// madeChange is a setting that was accepted, and the parameters that it feeds.
type madeChange struct {
	time    float64
	setting Setting
	feeds   []graph.Assignment
}

// Change gives a variable, or one parameter, a new value from a time on, which
// may be [graph.Now]. Every parameter that the variable feeds must be live.
// Changes for stated times are best made before the run, in order of time.
// One that is refused leaves the flow as it was.
func (f *Flow) Change(seconds float64, setting Setting) (graph.Change, error) {
	f.changeMu.Lock()
	defer f.changeMu.Unlock()
	change := graph.Change{Time: seconds, Name: setting.Name, Value: setting.Value}
	if seconds == graph.Now {
		seconds = f.Graph.Time()
	}
	// The flowgraph is built again as if it had had the setting from the start. That
	// finds what the setting feeds, and lets the blocks object.
	settings := f.settingsAt(seconds)
	before := f.built.file.expand(settings, nil, f.built.suggested)
	after := f.built.file.expand(append(settings, setting), nil, f.built.suggested)
	assignments, err := after.differences(before, f.config)
	if err != nil {
		return change, err
	}
	for _, later := range f.changes {
		if later.time > seconds && later.setting.Name != setting.Name && overlap(later.feeds, assignments) {
			return change, fmt.Errorf("%s feeds the same parameter as %s, which is to change at %g s; make changes in order of time",
				setting.Name, later.setting.Name, later.time)
		}
	}
	if change, err = f.Graph.Change(change, assignments...); err == nil {
		f.changes = append(f.changes, madeChange{change.Time, setting, assignments})
		slices.SortStableFunc(f.changes, func(a, b madeChange) int { return cmp.Compare(a.time, b.time) })
	}
	return change, err
}

// settingsAt returns the settings in force at a time, with only the last of each name.
func (f *Flow) settingsAt(seconds float64) []Setting {
	settings := slices.Clone(f.config.Set)
	for _, c := range f.changes {
		if c.time <= seconds {
			settings = append(slices.DeleteFunc(settings, func(s Setting) bool { return s.Name == c.setting.Name }), c.setting)
		}
	}
	return settings
}

func overlap(some, others []graph.Assignment) bool {
	return slices.ContainsFunc(some, func(a graph.Assignment) bool {
		return slices.ContainsFunc(others, func(b graph.Assignment) bool { return a.Block == b.Block && a.Param == b.Param })
	})
}

// differences lists the parameters that the builder's last setting feeds.
func (b *builder) differences(before *builder, config Config) ([]graph.Assignment, error) {
	setting := b.settings[len(b.settings)-1]
	refuse := func(format string, args ...any) error { return Faults{setting.at.fault("", format, args...)} }
	if len(b.faults) > 0 {
		return nil, b.err()
	}
	const cure = "which cannot change during a run; start again with --set"
	if !slices.EqualFunc(b.instances, before.instances, func(x, y *instance) bool { return x.name == y.name && x.kind == y.kind }) {
		return nil, refuse("chooses a type of block, %s", cure)
	}
	var assignments []graph.Assignment
	for i, block := range b.instances {
		for k, f := range block.kind.Params {
			value := block.values[k].String()
			if f.Live && block.given[f.Name].dependsOn(setting) {
				assignments = append(assignments, graph.Assignment{Block: block.name, Param: f.Name, Value: value})
			} else if value != before.instances[i].values[k].String() {
				return nil, refuse("feeds %s.%s, %s", block.name, f.Name, cure)
			}
		}
	}
	if assignments == nil {
		return nil, refuse("feeds no parameter that can change during a run")
	}
	config.Options.Note = nil
	trial, err := b.flow(config)
	if err == nil {
		err = trial.Check()
	}
	return assignments, err
}

func (v *binding) dependsOn(other *binding) bool {
	return v != nil && (v == other || slices.ContainsFunc(v.uses, func(used *binding) bool { return used.dependsOn(other) }))
}

// Control is a setting that [Flow.Change] accepts.
type Control struct {
	Name, Help string
	Value      string  // in force now, as typed on a command line
	Min, Max   float64 // the limits of a number; infinite where there are none
}

// Controls lists the variables that feed only live parameters, and then the live
// parameters that no such variable feeds.
func (f *Flow) Controls() []Control {
	f.changeMu.Lock()
	b := f.built.file.expand(f.settingsAt(f.Graph.Time()), nil, f.built.suggested)
	f.changeMu.Unlock()
	var controls []Control
	covered := map[*binding]bool{}
	for _, name := range slices.Sorted(maps.Keys(b.top.vars)) {
		variable := b.top.vars[name]
		if control, fed := b.controlOf(name, variable); len(fed) > 0 {
			controls = append(controls, control)
			for _, v := range fed {
				covered[v] = true
			}
		}
	}
	for _, block := range b.instances {
		for k, p := range block.kind.Params {
			driven := slices.ContainsFunc(b.wires, func(w wire) bool { return w.to.block == block && w.to.Name == p.Name })
			if p.Live && !driven && !covered[block.given[p.Name]] {
				control := Control{Name: block.name + "." + p.Name, Help: p.Help, Value: block.values[k].String()}
				control.Min, control.Max = limits(p)
				controls = append(controls, control)
			}
		}
	}
	return controls
}

// controlOf also returns what the variable feeds, or nothing if some of that is not live.
func (b *builder) controlOf(name string, variable *binding) (control Control, fed []*binding) {
	control.Name = name
	control.Min, control.Max = limits(param.Field{})
	for _, block := range b.instances {
		for k, p := range block.kind.Params {
			v := block.given[p.Name]
			if !v.dependsOn(variable) {
				continue
			}
			if !p.Live {
				return control, nil
			}
			if fed = append(fed, v); v.source == variable.source {
				low, high := limits(p)
				control.Min, control.Max = max(control.Min, low), min(control.Max, high)
				control.Help, control.Value = cmp.Or(control.Help, p.Help), block.values[k].String()
			}
		}
	}
	if control.Value == "" && variable.result != nil {
		control.Value = variable.result.String()
	}
	return control, fed
}

func limits(p param.Field) (low, high float64) {
	low, _ = strconv.ParseFloat(cmp.Or(p.Min, "-inf"), 64)
	high, _ = strconv.ParseFloat(cmp.Or(p.Max, "inf"), 64)
	return low, high
}
