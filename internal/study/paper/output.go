package paper

import (
	"encoding/csv"
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/smflow/smflow/internal/io/files"
	"github.com/smflow/smflow/internal/study/result"
)

// Findings are a study with what follows from it.
type Findings struct {
	Claims     []Claim      `json:"claims"`
	Truncation []Truncation `json:"truncation"`
	*Study
}

// Judge compares the study with the paper.
func (s *Study) Judge() Findings {
	cells := s.truncations()
	return Findings{s.claims(cells), cells, s}
}

// Table is text in rows, of which the first is the header.
type Table struct {
	Caption string
	Rows    [][]string
}

// Markdown returns the caption and the table.
func (t Table) Markdown() string {
	text := t.Caption + "\n\n"
	for i, row := range t.Rows {
		text += "| " + strings.Join(row, " | ") + " |\n"
		if i == 0 {
			text += strings.Repeat("|---", len(row)) + "|\n"
		}
	}
	return text
}

// Tables returns the table of truncation error and the table of claims.
func (f Findings) Tables() []Table {
	truncation := Table{
		Caption: "Relative error of (30) against simulation, 2×2 4-PAM. The paper's values are in brackets.",
		Rows:    [][]string{{"terms"}},
	}
	for _, snrDB := range truncationSNRs {
		truncation.Rows[0] = append(truncation.Rows[0], fmt.Sprintf("%g dB", snrDB))
	}
	for _, terms := range truncationTerms {
		row := []string{strconv.Itoa(terms)}
		if terms == 0 {
			row[0] = "integrals"
		}
		for _, snrDB := range truncationSNRs {
			row = append(row, f.truncationText(terms, snrDB))
		}
		truncation.Rows = append(truncation.Rows, row)
	}

	claims := Table{
		Caption: "The paper's claims beside what was measured, on detectable errors with first_level = 0.",
		Rows:    [][]string{{"claim", "paper", "measured", "verdict"}},
	}
	for _, c := range f.Claims {
		claims.Rows = append(claims.Rows, []string{c.Claim, c.Paper, c.Measured, string(c.Verdict)})
	}
	return []Table{truncation, claims}
}

func (f Findings) truncationText(terms int, snrDB float64) string {
	for _, cell := range f.Truncation {
		if cell.Terms != terms || cell.SNRdB != snrDB {
			continue
		}
		text := fmt.Sprintf("%.3f ± %.3f", cell.Error, cell.Margin)
		if cell.Paper > 0 {
			text += fmt.Sprintf(" (%g)", cell.Paper)
		}
		return text
	}
	return "no errors seen"
}

// SaveFigures writes figure4 to figure7 into a folder, in formats such as "svg".
func (s *Study) SaveFigures(folder string, formats []string) error {
	for i, figure := range s.figures() {
		figure.Title, figure.Description = fmt.Sprint("Figure ", firstFigure+i), "SNR is "+result.SNRDefinition
		for _, format := range formats {
			picture, err := figure.Render(format)
			if err == nil {
				err = files.Write(filepath.Join(folder, fmt.Sprintf("figure%d.%s", firstFigure+i, format)), picture)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// WriteCSV writes every simulated point.
func (s *Study) WriteCSV(w io.Writer) error {
	records := [][]string{{"flowgraph", "detector", "method", "nt", "nr", "m", "first_level", "snr_db", "symbols", "frames_found", "frames_lost",
		"symbol_error_rate", "symbol_low", "symbol_high", "detectable_error_rate", "detectable_low", "detectable_high"}}
	for _, p := range s.Points {
		record := []string{p.flowgraph(), p.Detector, p.Method}
		for _, x := range []float64{float64(p.Nt), float64(p.Nr), float64(p.M), p.FirstLevel, p.SNRdB,
			float64(p.Symbols), float64(p.FramesFound), float64(p.FramesLost)} {
			record = append(record, strconv.FormatFloat(x, 'f', -1, 64))
		}
		for _, x := range []float64{p.Symbol.Rate, p.Symbol.Low, p.Symbol.High, p.Detectable.Rate, p.Detectable.Low, p.Detectable.High} {
			record = append(record, strconv.FormatFloat(x, 'g', 6, 64))
		}
		records = append(records, record)
	}
	return csv.NewWriter(w).WriteAll(records)
}
