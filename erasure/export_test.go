package erasure

var ManifestHash = manifestHash
