//! Lays a graph out in layers, after Sugiyama. It knows only two directions: along the layers'
//! order, and across it.

/// How often the order within layers, and then the places, are improved.
const SWEEPS: usize = 12;
/// An edge that passes more layers is drawn as one curve, and gets no lane of its own.
const LONGEST_ROUTE: usize = 80;
const GAP_ACROSS: f64 = 14.0;

#[derive(Debug, Clone, Copy, Default)]
pub struct Pair {
    pub along: f64,
    pub across: f64,
}

pub struct Link {
    pub from: usize,
    pub to: usize,
    /// The size of its label.
    pub label: Pair,
}

pub struct Layout {
    pub size: Pair,
    /// The centre of each node.
    pub centres: Vec<Pair>,
    pub routes: Vec<Route>,
}

pub struct Route {
    /// From the source's border to the target's. Each two points span a layer, but for a loop, which is one curve.
    pub points: Vec<Pair>,
    pub label: Pair,
}

/// A node, or a place where an edge crosses a layer.
#[derive(Default)]
struct Cell {
    layer: usize,
    size: Pair,
    across: f64,
    /// In the layer before, and in the one after.
    neighbours: [Vec<usize>; 2],
}

/// In `order`, a link leads backwards only if it closes a cycle. `gap` is between layers.
pub fn layout(sizes: &[Pair], links: &[Link], order: &[usize], gap: f64) -> Layout {
    let mut cells: Vec<Cell> = sizes.iter().map(|&size| Cell { size, ..Cell::default() }).collect();
    assign_layers(&mut cells, links, order);
    let chains: Vec<Vec<usize>> = links.iter().map(|link| chain(&mut cells, link)).collect();
    let mut layers = vec![Vec::new(); cells.iter().map(|cell| cell.layer + 1).max().unwrap_or(0)];
    cells.iter().enumerate().for_each(|(at, cell)| layers[cell.layer].push(at));
    untangle(&mut cells, &mut layers);
    straighten(&mut cells, &layers);
    let (mut bands, mut end) = (Vec::new(), gap);
    for layer in &layers {
        let depth = layer.iter().map(|&at| cells[at].size.along).fold(0.0, f64::max);
        bands.push((end + depth / 2.0, depth));
        end += depth + gap;
    }
    let centre = |at: usize| Pair { along: bands[cells[at].layer].0, across: cells[at].across };
    let route = |(link, chain): (&Link, &Vec<usize>)| {
        let label = centre(chain[1 + (chain.len() - 3) / 2]);
        if link.from == link.to {
            let (own, side) = (centre(link.from), (link.label.across / 2.0).max(10.0));
            let border = |side: f64| Pair {
                along: own.along + sizes[link.from].along / 2.0,
                across: own.across + side,
            };
            let turn = |side: f64| Pair { along: label.along, across: label.across + side };
            return Route { points: vec![border(-8.0), turn(-side), turn(side), border(8.0)], label };
        }
        let mut points = Vec::new();
        for (step, &at) in chain.iter().enumerate() {
            let (own, depth) = (centre(at), bands[cells[at].layer].1);
            let moved = |by: f64| Pair { along: own.along + by / 2.0, ..own };
            points.extend(match step {
                0 => [moved(cells[at].size.along), moved(depth)],
                _ if step + 1 == chain.len() => [moved(-depth), moved(-cells[at].size.along)],
                _ => [moved(-depth), moved(depth)],
            });
        }
        if chain[0] != link.from {
            // It is set aside, so as not to hide an edge that leads the other way.
            let last = points.len() - 1;
            [0, 1, last - 1, last].into_iter().for_each(|at| points[at].across += 9.0);
            points.reverse();
        }
        Route { points, label }
    };
    let across = cells.iter().map(|cell| cell.across + cell.size.across / 2.0).fold(0.0, f64::max);
    Layout {
        size: Pair { along: end, across: across + GAP_ACROSS },
        centres: (0..sizes.len()).map(centre).collect(),
        routes: links.iter().zip(&chains).map(route).collect(),
    }
}

/// Nodes take the even layers, by their longest way from the start. Labels take the odd ones.
fn assign_layers(cells: &mut [Cell], links: &[Link], order: &[usize]) {
    let mut rank = vec![0; cells.len()];
    order.iter().enumerate().for_each(|(at, &node)| rank[node] = at);
    let mut forward: Vec<&Link> = links.iter().filter(|link| rank[link.from] < rank[link.to]).collect();
    forward.sort_by_key(|link| rank[link.from]);
    for link in forward {
        cells[link.to].layer = cells[link.to].layer.max(cells[link.from].layer + 2);
    }
}

/// The cells of a link, in the order of their layers.
fn chain(cells: &mut Vec<Cell>, link: &Link) -> Vec<usize> {
    let [first, last] = if cells[link.from].layer <= cells[link.to].layer {
        [link.from, link.to]
    } else {
        [link.to, link.from]
    };
    let (start, end) = (cells[first].layer + 1, cells[last].layer);
    let count =
        Some(end.saturating_sub(start)).filter(|count| (1..=LONGEST_ROUTE).contains(count)).unwrap_or(1);
    let mut chain = vec![first];
    for step in 0..count {
        let size = if step == (count - 1) / 2 { link.label } else { Pair::default() };
        chain.push(cells.len());
        cells.push(Cell { layer: start + step, size, ..Cell::default() });
    }
    chain.push(last);
    for pair in chain.windows(2) {
        if cells[pair[0]].layer + 1 == cells[pair[1]].layer {
            cells[pair[0]].neighbours[1].push(pair[1]);
            cells[pair[1]].neighbours[0].push(pair[0]);
        }
    }
    chain
}

/// The mean place of a cell's neighbours on these sides, or its own.
fn pull(cells: &[Cell], at: usize, sides: &[usize]) -> f64 {
    let all = || sides.iter().flat_map(|&side| &cells[at].neighbours[side]);
    match all().count() {
        0 => cells[at].across,
        count => all().map(|&other| cells[other].across).sum::<f64>() / count as f64,
    }
}

/// The layers in the order of one sweep, and the side of each that the sweep has just left.
fn sweep(number: usize, layers: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..layers).map(move |at| if number.is_multiple_of(2) { (at, 0) } else { (layers - 1 - at, 1) })
}

/// Sorts each layer by its neighbours, so that few edges cross.
fn untangle(cells: &mut [Cell], layers: &mut [Vec<usize>]) {
    let count = layers.len();
    for (at, side) in (0..=SWEEPS).flat_map(|number| sweep(number, count)) {
        let mut pulled: Vec<(f64, usize)> =
            layers[at].iter().map(|&own| (pull(cells, own, &[side]), own)).collect();
        pulled.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (place, &(_, cell)) in pulled.iter().enumerate() {
            (layers[at][place], cells[cell].across) = (cell, (place as f64 + 0.5) / pulled.len() as f64);
        }
    }
}

/// Moves each cell towards its neighbours, as far as the others in its layer allow.
fn straighten(cells: &mut [Cell], layers: &[Vec<usize>]) {
    layers.iter().for_each(|layer| place(cells, layer, &vec![0.0; layer.len()]));
    for (at, _) in (0..SWEEPS).flat_map(|number| sweep(number, layers.len())) {
        let wishes: Vec<f64> = layers[at].iter().map(|&cell| pull(cells, cell, &[0, 1])).collect();
        place(cells, &layers[at], &wishes);
    }
    let least = cells.iter().map(|cell| cell.across - cell.size.across / 2.0).fold(f64::INFINITY, f64::min);
    cells.iter_mut().for_each(|cell| cell.across += GAP_ACROSS - least);
}

/// The places nearest to the wishes at which no two cells overlap: those that would are moved as a block.
fn place(cells: &mut [Cell], layer: &[usize], wishes: &[f64]) {
    let (mut offsets, mut end, mut blocks) = (Vec::new(), 0.0, Vec::<(f64, usize)>::new());
    for (&at, wish) in layer.iter().zip(wishes) {
        let offset = end + cells[at].size.across / 2.0;
        end += cells[at].size.across + GAP_ACROSS;
        offsets.push(offset);
        let (mut sum, mut count) = (wish - offset, 1);
        while let Some(last) = blocks.pop_if(|last| last.0 / last.1 as f64 > sum / count as f64) {
            (sum, count) = (sum + last.0, count + last.1);
        }
        blocks.push((sum, count));
    }
    let shifts = blocks.into_iter().flat_map(|(sum, count)| std::iter::repeat_n(sum / count as f64, count));
    for ((&at, offset), shift) in layer.iter().zip(offsets).zip(shifts) {
        cells[at].across = offset + shift;
    }
}
