package main

import (
	"fmt"
	"os"
	"regexp"
	"runtime"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/dsp"
)

// report holds the rows of the tables.
type report struct{ ratios, radios, speedUps, growth, detections [][]string }

// figure shows x to three digits, or as a whole number if it has more.
func figure(x float64) string {
	decimals := 0
	for limit := 99.95; x < limit && decimals < 3; limit /= 10 {
		decimals++
	}
	return strconv.FormatFloat(x, 'f', decimals, 64)
}

// speed gives a rate, and for a whole process the processor time of one item.
func speed(m measurement, unit string) string {
	if m.cpuSeconds == 0 {
		return figure(m.rate()) + " " + unit
	}
	return fmt.Sprintf("%s %s (%s ns)", figure(m.rate()), unit, figure(1e9*m.cpuSeconds/m.Items))
}

func (r *report) addRatio(work, unit string, ours measurement, peer string, theirs measurement, absent error) {
	row := []string{work, "", peer, "", ""}
	if work != "" {
		row[1] = speed(ours, unit)
	}
	if absent != nil {
		row[3] = absent.Error()
	} else if peer != "" {
		row[3], row[4] = speed(theirs, unit), figure(ours.rate()/theirs.rate())+"×"
	}
	r.ratios = append(r.ratios, row)
}

func (r *report) addGrowth(work, input string, small, large measurement) {
	memory := "unknown on this system"
	if small.peakBytes > 0 {
		memory = fmt.Sprintf("%.0f → %.0f MB", float64(small.peakBytes)/1e6, float64(large.peakBytes)/1e6)
	}
	r.growth = append(r.growth, []string{
		work, input, figure(small.Seconds) + " → " + figure(large.Seconds) + " s", figure(large.Seconds/small.Seconds) + "×", memory,
	})
}

func (r *report) addDetection(nt, nr int, nanoseconds []float64) {
	row := []string{fmt.Sprintf("%d×%d", nt, nr)}
	for _, ns := range nanoseconds {
		row = append(row, fmt.Sprintf("%s (%.2f)", figure(ns), ns/float64(nt*nr)))
	}
	r.detections = append(r.detections, row)
}

func (b *bench) markdown() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%s, %d cores, %s kernels, %s on %s/%s. Median of %d runs.\n",
		processor(), runtime.GOMAXPROCS(0), dsp.Kernels(), runtime.Version(), runtime.GOOS, runtime.GOARCH, b.rounds)
	table := func(rows [][]string, columns ...string) {
		if len(rows) == 0 {
			return
		}
		fmt.Fprintf(&text, "\n| %s |\n|%s\n", strings.Join(columns, " | "), strings.Repeat("---|", len(columns)))
		for _, row := range rows {
			fmt.Fprintf(&text, "| %s |\n", strings.Join(row, " | "))
		}
	}
	table(b.ratios, "work", "smflow's rate (processor time an item)", "compared with", "its rate", "ratio")
	table(b.radios, "`usrp_rx` at 2 × 12.5 MS/s", "share of one core", "emulator's pace", "faults", "peak memory")
	table(b.speedUps, "command", "time on two cores", "gain from the second", "share of a sweep's gain", "speed beside the older build")
	table(b.growth, "ten times the input", "input", "time", "growth", "peak memory")
	table(b.detections, "detection, ns a symbol (and a path)", "`ed-ml`", "`ed-ml-exact`", "`c-ml`", "`mrc`")
	return text.String()
}

func processor() string {
	info, _ := os.ReadFile("/proc/cpuinfo")
	if name := regexp.MustCompile(`model name\s*: (.+)`).FindSubmatch(info); name != nil {
		return string(name[1])
	}
	return "Unknown processor"
}
