package main

import (
	"encoding/csv"
	"image/color"
	"io"
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// markedPoints is the most points for which a curve shows each one.
const markedPoints = 24

// palette is told apart by readers with any common kind of colour blindness.
var palette = []color.RGBA{{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255}, {0, 0, 0, 255}}

func (s study) writeCSV(w io.Writer, curves []curve) error {
	number := func(f float64) string { return strconv.FormatFloat(math.Round(f*1e6)/1e6, 'f', -1, 64) }
	rows := [][]string{{"series", s.xLabel, s.yLabel}}
	for _, c := range curves {
		for _, p := range c.points {
			rows = append(rows, []string{c.name, number(p.x), number(p.y)})
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func (s study) writeSVG(w io.Writer, curves []curve) error {
	canvas := vgsvg.New(7.5*vg.Inch, 3.75*vg.Inch)
	if err := s.draw(draw.New(canvas), curves); err != nil {
		return err
	}
	_, err := canvas.WriteTo(w)
	return err
}

// draw puts the legend beside the plot, where it hides no data.
func (s study) draw(canvas draw.Canvas, curves []curve) error {
	p, legend, grid := plot.New(), plot.NewLegend(), plotter.NewGrid()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = s.title, s.xLabel, s.yLabel
	p.Title.Padding = 6
	if s.logY {
		p.Y.Scale, p.Y.Tick.Marker = plot.LogScale{}, plot.LogTicks{Prec: -1}
	}
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 230}, color.Gray{Y: 230}
	p.Add(grid)
	for i, c := range curves {
		xys := make(plotter.XYs, len(c.points))
		for n, point := range c.points {
			xys[n] = plotter.XY{X: point.x, Y: point.y}
		}
		line, marks, err := plotter.NewLinePoints(xys)
		if err != nil {
			return err
		}
		line.Color, line.Width, line.Dashes = palette[i%len(palette)], 1.5, plotutil.Dashes(i)
		marks.Color, marks.Shape, marks.Radius = line.Color, draw.CircleGlyph{}, 2
		if p.Add(line); len(xys) <= markedPoints {
			p.Add(marks)
		}
		legend.Add(c.name, line)
	}
	legend.Top, legend.Left, legend.TextStyle.Font.Size, legend.Padding = true, true, 10, 4
	width := legend.Rectangle(canvas).Size().X + 16
	canvas.SetColor(color.White)
	canvas.Fill(canvas.Path())
	p.Draw(draw.Crop(canvas, 4, -width-8, 4, -4))
	legend.Draw(draw.Crop(canvas, canvas.Size().X-width+4, 0, 0, -28))
	return nil
}
