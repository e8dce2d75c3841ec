//! Polyhedral cones and their duals, by the double description method.

use super::matrix::dot;
use super::{Budget, Exhausted, Rational};

pub(super) type Vector = Vec<Rational>;

/// All sums of any multiples of `lines` and non-negative multiples of `rays`.
#[derive(Clone, Debug, Default)]
pub(super) struct Cone {
    pub lines: Vec<Vector>,
    pub rays: Vec<Vector>,
}

/// A dual with more rays than this is given up.
const RAY_LIMIT: usize = 300;

/// A ray of the dual under construction, with the set of inequalities that it meets exactly.
struct Ray {
    vector: Vector,
    tight: Vec<u64>,
}

struct Dual {
    lines: Vec<Vector>,
    rays: Vec<Ray>,
    /// The inequalities applied so far.
    applied: Vec<u64>,
}

impl Cone {
    /// The vectors y with `l · y = 0` for every line and `r · y >= 0` for every ray, minimally generated.
    pub fn dual(&self, dimension: usize, budget: &mut Budget) -> Result<Cone, Exhausted> {
        let lines = (0..dimension).map(|axis| unit(dimension, axis)).collect();
        let mut dual = Dual { lines, rays: Vec::new(), applied: vec![0; self.rays.len().div_ceil(64)] };
        for equation in &self.lines {
            dual.split_off_line(equation);
        }
        for (index, inequality) in self.rays.iter().enumerate() {
            budget.spend(dual.lines.len() + dual.rays.len())?;
            dual.restrict(inequality, index, budget)?;
        }
        Ok(Cone { lines: dual.lines, rays: dual.rays.into_iter().map(|ray| ray.vector).collect() })
    }
}

impl Dual {
    /// Removes a line that crosses the hyperplane, if any, and slides all other generators along it into the plane.
    /// Returns its positive direction.
    fn split_off_line(&mut self, normal: &Vector) -> Option<Vector> {
        let crossing = self.lines.iter().position(|line| !dot(line, normal).is_zero())?;
        let mut direction = self.lines.remove(crossing);
        if dot(&direction, normal).is_negative() {
            direction.iter_mut().for_each(|entry| *entry = -&*entry);
        }
        let height = dot(&direction, normal);
        for vector in self.lines.iter_mut().chain(self.rays.iter_mut().map(|ray| &mut ray.vector)) {
            let offset = dot(vector, normal);
            if !offset.is_zero() {
                *vector = meet_plane(&direction, &height, vector, &offset);
            }
        }
        Some(direction)
    }

    fn restrict(&mut self, normal: &Vector, index: usize, budget: &mut Budget) -> Result<(), Exhausted> {
        match self.split_off_line(normal) {
            Some(vector) => self.rays.push(Ray { vector, tight: self.applied.clone() }),
            None => self.cut(normal, budget)?,
        }
        let tight = self.rays.iter_mut().filter(|ray| dot(&ray.vector, normal).is_zero()).map(|ray| &mut ray.tight);
        tight.chain([&mut self.applied]).for_each(|set| set[index / 64] |= 1 << (index % 64));
        Ok(())
    }

    /// Replaces the rays below the hyperplane by the crossings of the edges that lead to them.
    fn cut(&mut self, normal: &Vector, budget: &mut Budget) -> Result<(), Exhausted> {
        let heights: Vec<Rational> = self.rays.iter().map(|ray| dot(&ray.vector, normal)).collect();
        let mut rays = Vec::new();
        for below in (0..heights.len()).filter(|&i| heights[i].is_negative()) {
            budget.spend(heights.len())?;
            for above in (0..heights.len()).filter(|&i| heights[i].is_positive()) {
                let (high, low) = (&self.rays[above], &self.rays[below]);
                let tight: Vec<u64> = high.tight.iter().zip(&low.tight).map(|(a, b)| a & b).collect();
                // Two rays span an edge exactly if no third lies on every facet that they share.
                let on_face = |ray: &&Ray| ray.tight.iter().zip(&tight).all(|(own, shared)| own & shared == *shared);
                if self.rays.iter().filter(on_face).nth(2).is_none() {
                    let vector = meet_plane(&high.vector, &heights[above], &low.vector, &heights[below]);
                    rays.push(Ray { vector, tight });
                }
            }
        }
        let kept = self.rays.drain(..).zip(&heights).filter(|(_, height)| !height.is_negative());
        self.rays = kept.map(|(ray, _)| ray).chain(rays).collect();
        if self.rays.len() > RAY_LIMIT { Err(Exhausted) } else { Ok(()) }
    }
}

/// The combination of two vectors at the given heights over a hyperplane that lies in it.
fn meet_plane(above: &Vector, positive_height: &Rational, other: &Vector, other_height: &Rational) -> Vector {
    primitive(above.iter().zip(other).map(|(a, b)| positive_height * b - other_height * a).collect())
}

/// The positive multiple whose entries are coprime integers.
pub(super) fn primitive(vector: Vector) -> Vector {
    let content = Rational::content(&vector);
    if content.is_zero() || content.is_one() { vector } else { vector.iter().map(|entry| entry / &content).collect() }
}

pub(super) fn unit(dimension: usize, axis: usize) -> Vector {
    (0..dimension).map(|index| u32::from(index == axis).into()).collect()
}
