package graph

// Matching returns how many choosers can each have a choice of their own, and
// stops counting at limit.
func Matching[K comparable](choices [][]K, limit int) int {
	holder := map[K]int{}
	var place func(chooser int, tried map[K]bool) bool
	place = func(chooser int, tried map[K]bool) bool {
		for _, choice := range choices[chooser] {
			if tried[choice] {
				continue
			}
			tried[choice] = true
			if other, taken := holder[choice]; !taken || place(other, tried) {
				holder[choice] = chooser
				return true
			}
		}
		return false
	}
	for chooser := 0; chooser < len(choices) && len(holder) < limit; chooser++ {
		place(chooser, map[K]bool{})
	}
	return len(holder)
}
