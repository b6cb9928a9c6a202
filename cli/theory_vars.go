package cli

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/analysis/theory"
	"github.com/smflow/smflow/internal/config/spell"
	"github.com/smflow/smflow/internal/phy/fec"
	"github.com/smflow/smflow/internal/study/sweep"
)

// theoryVars have the names and meanings of the shipped flowgraphs' variables.
type theoryVars struct {
	Nt         int         `param:"nt" default:"2" min:"1" max:"64" json:"nt"`
	Nr         int         `param:"nr" default:"2" min:"1" max:"64" json:"nr"`
	M          int         `param:"m" default:"4" min:"1" max:"256" pow2:"true" json:"m"`
	SNRdB      float64     `param:"snr_db" default:"20" min:"-10" max:"80" json:"snr_db"`
	FirstLevel float64     `param:"first_level" default:"1" min:"0" max:"1e6" json:"first_level"`
	Levels     []float64   `param:"levels" json:"levels"`
	Terms      int         `param:"terms" json:"terms"`
	Modulation string      `param:"modulation" default:"pam" choices:"pam,qam,psk" json:"modulation"`
	Active     int         `param:"active" default:"1" min:"1" max:"64" json:"active"`
	Points     complexList `param:"points" json:"points"`
	EbN0dB     float64     `param:"ebn0_db" min:"-100" max:"100" json:"ebn0_db"`
	Code       string      `param:"code" json:"-"`
	CodeRate   float64     `param:"code_rate" default:"0.5" min:"0.01" max:"0.99" json:"code_rate,omitempty"`
	Draws      int         `param:"draws" min:"2000" max:"10000000" json:"draws,omitempty"`
}

type complexList []complex128

func (l complexList) MarshalJSON() ([]byte, error) {
	words := make([]string, len(l))
	for i, x := range l {
		words[i] = strconv.Quote(strings.NewReplacer("(", "", "i)", "j").Replace(strconv.FormatComplex(x, 'g', -1, 128)))
	}
	return []byte("[" + strings.Join(words, ",") + "]"), nil
}

const noCode = "none"

// asksForLimits reports whether only the limits of coding depend on a setting.
func asksForLimits(s sweep.Setting) bool {
	return s.Name == "code_rate" || s.Name == "draws" || s.Name == "code" && strings.Trim(s.Value, `"'`) != noCode
}

func (v theoryVars) link() theory.Link {
	link := theory.Link{NT: v.Nt, NR: v.Nr, Levels: v.Levels, Active: v.Active, SNRdB: v.SNRdB, Code: theory.Code{Rate: v.CodeRate}}
	if v.Active == 1 {
		link.NT = 1 << int(math.Log2(float64(v.Nt))) // the others stay idle
	}
	for _, p := range v.Points {
		link.Points = append(link.Points, [2]float64{real(p), imag(p)})
	}
	if len(v.Levels)+len(v.Points) == 0 {
		link.Modulation, link.M = v.Modulation, v.M
	}
	return link
}

// readTheoryVars fills in the variables that follow from others.
func readTheoryVars(settings []sweep.Setting, limits bool) (theoryVars, error) {
	v, err := readVars[theoryVars](settings)
	if err != nil {
		return v, err
	}
	set := func(name string) bool { return setsVar(settings, name) }
	if err := errors.Join(v.choosePoints(set), v.chooseCode(set, limits)); err != nil {
		return v, usageError{err}
	}
	link := v.link()
	if err := link.Check(); err != nil {
		return v, usageError{err}
	}
	alphabet := link.Alphabet()
	bits := math.Log2(float64(len(alphabet.Patterns) * len(alphabet.Points)))
	if limits {
		bits, v.Draws = bits*v.CodeRate, cmp.Or(v.Draws, link.Draws())
	}
	if set("ebn0_db") {
		v.SNRdB = v.EbN0dB + 10*math.Log10(bits)
	} else {
		v.EbN0dB = v.SNRdB - 10*math.Log10(bits)
	}
	switch {
	case set("ebn0_db") && set("snr_db"):
		err = errors.New("ebn0_db replaces snr_db; set only one of them")
	case limits && alphabet.Check() != nil:
		err = fmt.Errorf("the alphabet %w", alphabet.Check())
	case v.Terms != 0 && (limits || !link.Unipolar()):
		err = errors.New("terms applies only to the paper's error rates, for up to 64 levels from one antenna; leave it out")
	case v.Terms != 0:
		err = theory.CheckTerms(v.Terms)
	}
	if err = errors.Join(err, v.link().Check()); err != nil {
		return v, usageError{err}
	}
	return v, nil
}

func (v *theoryVars) choosePoints(set func(name string) bool) error {
	count, list := len(v.Points), "points"
	if count == 0 && v.Modulation == "pam" {
		count, list = len(v.Levels), "levels"
	}
	switch {
	case len(v.Levels) > 0 && list != "levels":
		return errors.New("levels applies only to pam, without points; leave it out")
	case count > 0 && set("m") && v.M != count:
		return fmt.Errorf("m is %d, but %s has %d; leave m out", v.M, list, count)
	case count > 0 && set("first_level"):
		return fmt.Errorf("%s replaces first_level; set only one of them", list)
	case count > 0:
		v.M = count
	case list == "levels":
		v.Levels = theory.EvenLevels(v.M, v.FirstLevel)
	}
	if list == "levels" {
		v.FirstLevel = v.Levels[0]
	} else {
		v.Levels = []float64{}
	}
	return nil
}

func (v *theoryVars) chooseCode(set func(name string) bool, limits bool) error {
	switch {
	case !limits:
		v.CodeRate = 0
	case !set("code"):
	case set("code_rate"):
		return errors.New("code has a rate of its own; set only one of code and code_rate")
	case v.Code == noCode:
		return errors.New("the limits are those of a code; leave code=none out, or compute the uncoded error rates in a call of their own")
	case !slices.Contains(fec.Names(), v.Code):
		return fmt.Errorf("there is no code %q; set code_rate for one of your own, or %s", v.Code, spell.Hint(v.Code, fec.Names(), "codes"))
	default:
		var information, coded float64
		_, err := fmt.Sscanf(v.Code[strings.LastIndex(v.Code, "-")+1:], "%g/%g", &information, &coded)
		v.CodeRate = information / coded
		return err
	}
	return nil
}
