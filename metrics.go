package valence

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/valence-go/valence/consensus"
)

// scrapeTimeout bounds a scrape's wait for a busy node.
const scrapeTimeout = 5 * time.Second

// gauge is one figure of a snapshot.
type gauge[S any] struct {
	desc *prometheus.Desc
	read func(S) float64
}

func newGauge[S any](name, help string, read func(S) float64) gauge[S] {
	return gauge[S]{prometheus.NewDesc("valence_"+name, help, nil, nil), read}
}

var (
	statusGauges = []gauge[Status]{
		newGauge("peers", "Authenticated connections.", func(s Status) float64 { return float64(s.Peers) }),
		newGauge("active_nodes", "Nodes that announced in the last 30 minutes.", func(s Status) float64 { return float64(s.Network.ActiveNodes) }),
		newGauge("proposals", "Active proposals.", func(s Status) float64 { return float64(s.Proposals) }),
		newGauge("messages", "Stored messages.", func(s Status) float64 { return float64(s.Messages) }),
		newGauge("message_bytes", "What stored messages use of the quota.", func(s Status) float64 { return float64(s.MessageBytes) }),
		newGauge("waiting_messages", "Messages that wait for a proof or a proposal.", func(s Status) float64 { return float64(s.Waiting) }),
		newGauge("shard_bytes", "Bytes of shards on disk.", func(s Status) float64 { return float64(s.ShardBytes) }),
		newGauge("sync_lag_seconds", "Time since a sync last ran to its end, or since the node opened.", func(s Status) float64 { return s.SyncLag.Seconds() }),
	}
	roundGauges = []gauge[consensus.Status]{
		newGauge("round", "The current consensus round.", func(s consensus.Status) float64 { return float64(s.Round) }),
		newGauge("quorum_round", "The highest round at QUORUM.", func(s consensus.Status) float64 { return float64(s.Certified.Round) }),
		newGauge("hard_round", "The highest round at HARD.", func(s consensus.Status) float64 { return float64(s.Hard.Round) }),
		newGauge("absolute_round", "The highest round at ABSOLUTE.", func(s consensus.Status) float64 { return float64(s.Absolute) }),
		newGauge("equivocators", "Arbiters proven to have signed twice.", func(s consensus.Status) float64 { return float64(len(s.Culprits)) }),
	}
	dropsDesc = prometheus.NewDesc("valence_drops_total", "What peers sent that was thrown away.", []string{"reason"}, nil)
)

// Metrics returns the node's figures for a Prometheus registry. They are read at
// each scrape, and a closed node gives none. To register several nodes, wrap the
// registry with a label for each.
func (n *Node) Metrics() prometheus.Collector { return collector{n} }

type collector struct{ node *Node }

func (collector) Describe(out chan<- *prometheus.Desc) {
	for _, g := range statusGauges {
		out <- g.desc
	}
	for _, g := range roundGauges {
		out <- g.desc
	}
	out <- dropsDesc
}

func (c collector) Collect(out chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), scrapeTimeout)
	defer cancel()
	if status, err := c.node.Status(ctx); err == nil {
		collect(out, statusGauges, status)
		for reason, count := range status.Drops {
			out <- prometheus.MustNewConstMetric(dropsDesc, prometheus.CounterValue, float64(count), string(reason))
		}
	}
	if rounds, err := c.node.Rounds(ctx); err == nil {
		collect(out, roundGauges, rounds)
	}
}

func collect[S any](out chan<- prometheus.Metric, gauges []gauge[S], snapshot S) {
	for _, g := range gauges {
		out <- prometheus.MustNewConstMetric(g.desc, prometheus.GaugeValue, g.read(snapshot))
	}
}
