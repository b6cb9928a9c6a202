package cli

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/smflow/smflow/hw"
	"github.com/smflow/smflow/internal/io/usrp"
)

// radiosVersion is the version of what radios --json prints.
const radiosVersion = 1

func init() { addCommand(newRadiosCommand) }

type radiosCommand struct {
	settings   hw.Settings
	channels   int
	length     time.Duration
	list, json bool
}

func newRadiosCommand() *cobra.Command {
	var c radiosCommand
	cmd := &cobra.Command{
		Use:   "radios [ARGS]",
		Short: "List USRPs, or check one and its way to this computer",
		Long: `List USRPs, or check the one that the device arguments ARGS name.

Without ARGS, UHD looks on USB and broadcasts on every network interface.

A check covers the socket buffers and the Ethernet budget, or the USB buffers.
It waits for the radio's locks, reads back its rate and frequency, and receives
for a moment. It never transmits. Two boards are taken to be the paper's pair: a
board on an external clock and PPS, then one on its MIMO cable. The exit code is
1 if a check fails.`,
		Example: `  smflow radios
  smflow radios addr0=192.168.10.4,addr1=192.168.10.5
  smflow radios type=b200 --channels 2
  smflow radios sim`,
		Args: cobra.MaximumNArgs(1),
		RunE: c.run,
	}
	flags, s := cmd.Flags(), &c.settings
	flags.IntVar(&c.channels, "channels", 0, "how many channels to receive on (default one for each board)")
	flags.Float64Var(&s.Rate, "rate", 12.5e6, "samples a second")
	flags.Float64Var(&s.Frequency, "frequency", 1.2e9, "centre frequency in hertz")
	flags.StringVar(&s.WireFormat, "wire-format", "sc16", "sc16, sc12 or sc8")
	flags.StringSliceVar(&s.ClockSource, "clock-source", nil, "for all boards or for each, such as external,mimo")
	flags.StringSliceVar(&s.TimeSource, "time-source", nil, "for all boards or for each, such as external,mimo")
	flags.StringSliceVar(&s.Subdevice, "subdevice", nil, `for all boards or for each, such as "A:0 B:0"`)
	flags.DurationVar(&s.LockTimeout, "lock-timeout", 5*time.Second, "how long each oscillator may take to lock")
	flags.DurationVar(&c.length, "listen", time.Second, "how long to receive")
	flags.BoolVar(&c.list, "list", false, "only list the radios that match ARGS")
	flags.BoolVar(&c.json, "json", false, "print the findings as JSON")
	return cmd
}

func (c *radiosCommand) run(cmd *cobra.Command, args []string) error {
	s := &c.settings
	switch {
	case !(s.Rate >= 1e3 && s.Rate <= 1e10):
		return usagef("--rate %g: give samples a second, such as 12.5e6", s.Rate)
	case !(s.Frequency >= 0 && s.Frequency <= 1e11):
		return usagef("--frequency %g: give hertz, such as 1.2e9", s.Frequency)
	case s.LockTimeout < 0:
		return usagef("--lock-timeout %v: give a time, such as 10s", s.LockTimeout)
	case c.channels < 0 || c.channels > 64:
		return usagef("--channels %d: give 1 to 64", c.channels)
	case c.length <= 0:
		return usagef("--listen %v: give a time, such as 10s", c.length)
	case usrp.Traffic(s.Rate, s.WireFormat) == 0:
		return usagef("--wire-format %s: use sc16, sc12 or sc8", s.WireFormat)
	}
	if len(args) == 1 {
		if err := usrp.CheckArgs(args[0]); err != nil {
			return usageError{err}
		}
		s.Args = args[0]
	}
	host := usrp.ThisHost()
	if c.list || len(args) == 0 {
		return c.print(cmd, append(host.SocketBuffers("", nil), listRadios(s.Args)...))
	}
	boards := usrp.Boards(s.Args)
	if c.channels == 0 {
		c.channels = boards
	}
	if boards == 2 && s.ClockSource == nil && s.TimeSource == nil {
		s.ClockSource, s.TimeSource = []string{"external", "mimo"}, []string{"external", "mimo"}
	}
	s.Channels = usrp.FirstChannels(c.channels)
	return c.print(cmd, host.Probe(cmd.Context(), *s, c.length))
}

func listRadios(args string) []usrp.Finding {
	found, err := usrp.Driver(args).Find(args)
	if err != nil {
		return []usrp.Finding{{Check: "radio", Verdict: usrp.Failure, Detail: err.Error()}}
	}
	if len(found) == 0 {
		return []usrp.Finding{{Check: "radio", Verdict: usrp.Warning,
			Detail: "none answered; check power, cables and firewall, or name one, as in smflow radios addr=192.168.10.2"}}
	}
	var findings []usrp.Finding
	for _, radio := range found {
		findings = append(findings, usrp.Finding{Check: "radio", Verdict: usrp.OK, Detail: radio})
	}
	return findings
}

func (c *radiosCommand) print(cmd *cobra.Command, findings []usrp.Finding) error {
	var failure error
	if slices.ContainsFunc(findings, func(f usrp.Finding) bool { return f.Verdict == usrp.Failure }) {
		failure = errors.New("a check failed")
	}
	if c.json {
		return errors.Join(failure, writeJSON(cmd.OutOrStdout(), struct {
			Version  int            `json:"version"`
			Findings []usrp.Finding `json:"findings"`
		}{radiosVersion, findings}))
	}
	var lines []string
	for _, f := range findings {
		lines = append(lines, fmt.Sprintf("%s\t%s\t%s", f.Verdict, f.Check, f.Detail))
	}
	return errors.Join(failure, writeText(cmd.OutOrStdout(), columns(lines)))
}
