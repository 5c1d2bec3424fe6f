//! A linear quadtree and octree.
