package ledger

import "strings"

// The steps that only a node sends.
type (
	HandOff = handOff
	Publish = publish
	View    = view
)

// Kinds returns the names of all steps.
func Kinds() (names []string) {
	for _, k := range kinds {
		names = append(names, k.name)
	}
	return names
}

// Endorsement returns the step that endorses this epoch's first state.
func (s *State) Endorsement() Step { return endorse{s.Epoch(), s.opening()} }

// Substance returns every record but those against replay.
func (s *State) Substance() map[string]string {
	records := map[string]string{}
	for key, value := range s.records.All() {
		if !strings.HasPrefix(key, outcomePrefix) {
			records[key] = string(value)
		}
	}
	return records
}
