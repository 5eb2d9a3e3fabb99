package federation

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/valence-go/valence/identity"
	"github.com/valence-go/valence/internal/strictjson"
)

const formatVersion = 1

// A record's key is its kind, a slash and a name. The head has a key of its own.
const (
	headKey           = "registry"
	agentKind         = "agent"
	federationKind    = "federation"
	beliefKind        = "belief"
	sourceKind        = "source"
	investigationKind = "investigation"
	elevationKind     = "elevation"
)

// Record is one saved part of a registry. Equal registries have equal records,
// byte for byte. A key, once it exists, is never removed.
type Record struct {
	Key   string
	Value []byte
}

// Records returns the whole registry, in order of key.
func (r *Registry) Records() []Record {
	keys := append(make([]string, 0, r.size()+1), headKey)
	keys = appendKeys(keys, agentKind, r.agents)
	keys = appendKeys(keys, federationKind, r.federations)
	keys = appendKeys(keys, beliefKind, r.beliefs)
	keys = appendKeys(keys, sourceKind, r.checks)
	keys = appendKeys(keys, investigationKind, r.investigations)
	keys = appendKeys(keys, elevationKind, r.elevations)
	return r.encode(keys)
}

func appendKeys[K comparable, V any](keys []string, kind string, all map[K]V) []string {
	for name := range all {
		keys = append(keys, fmt.Sprintf("%s/%v", kind, name))
	}
	return keys
}

// Changes returns the records written since it was last called, or since the
// registry was made, in order of key. With them a host keeps a saved copy or a
// state hash current at the cost of the steps taken. It counts as a step.
func (r *Registry) Changes() []Record {
	keys := slices.Collect(maps.Keys(r.changed))
	if len(keys) > 0 {
		r.changed = map[string]bool{}
	}
	return r.encode(keys)
}

func (r *Registry) touch(kind, name string) {
	r.changed[kind+"/"+name], r.changed[headKey] = true, true
}

func (r *Registry) touchFederation(f *federationState) { r.touch(federationKind, string(f.ID)) }

func (r *Registry) size() int {
	return len(r.agents) + len(r.federations) + len(r.beliefs) + len(r.checks) + len(r.investigations) + len(r.elevations)
}

func (r *Registry) encode(keys []string) []Record {
	records := make([]Record, len(keys))
	for i, key := range keys {
		value, err := strictjson.Marshal(r.part(key))
		if err != nil {
			// Every string and time was checked on its way in.
			panic("federation: " + key + " cannot be encoded: " + err.Error())
		}
		records[i] = Record{key, value}
	}
	slices.SortFunc(records, byKey)
	return records
}

func byKey(a, b Record) int { return cmp.Compare(a.Key, b.Key) }

// part returns what is saved under a key that the registry made.
func (r *Registry) part(key string) any {
	switch kind, name, _ := strings.Cut(key, "/"); kind {
	case agentKind:
		var id identity.ID
		_ = id.UnmarshalText([]byte(name))
		return r.agents[id]
	case federationKind:
		return r.federations[ID(name)]
	case beliefKind:
		return r.beliefs[BeliefID(name)]
	case sourceKind:
		return SourceCheck{name, r.checks[name]}
	case investigationKind:
		id, _ := strconv.ParseUint(name, 10, 64)
		return r.investigations[InvestigationID(id)]
	case elevationKind:
		content, level, _ := strings.Cut(name, "/L")
		k := elevationKey{level: Level(level[0] - '0')}
		_ = k.content.UnmarshalText([]byte(content))
		return r.elevations[k]
	}
	h := r.head
	h.Records = r.size()
	return h
}
