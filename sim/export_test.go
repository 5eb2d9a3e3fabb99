package sim

// StoredBytes returns the size of the node's records under a prefix.
func (n *Node) StoredBytes(prefix string) (size int) {
	_ = n.disk.Scan(prefix, func(key string, value []byte) error {
		size += len(key) + len(value)
		return nil
	})
	return size
}
